import type { Limits } from '../config/limits.ts';
import type { Repository } from '../git/repository.ts';
import type { Reporter } from '../system/reporter.ts';

/** What every step from a tarball to a tree needs. */
export interface Importer {
  readonly repository: Repository;
  readonly reporter: Reporter;
  readonly limits: Limits;
  /** The names under which a vendor series would take effect, in lower case. */
  readonly vendors: readonly string[];
}
