// What `archive build` keeps in an archive's directory. docs/formats.md describes it.
import { join } from 'node:path';
import type { LocalArchive } from '../../../local-archive/layout.ts';

const BUILDS = 'builds';

export function inBuilds({ directory }: LocalArchive, ...names: string[]): string {
  return join(directory, BUILDS, ...names);
}

/** Where the jobs for one suite and architecture are recorded, as a rebuild's are. It is a path from the page. */
export function jobsPath({ suite, architecture }: { readonly suite: string; readonly architecture: string }): string {
  return join('suites', suite, architecture);
}
