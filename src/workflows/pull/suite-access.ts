// How a pull reaches a suite. Whoever plans many pulls can bring a way that reads each index only once.
import { openArchive } from '../../packaging/archive-access.ts';
import type { PublishedSource } from '../../archive/query.ts';
import type { Host } from '../../packaging/host.ts';
import type { Checkout, Workspace } from '../../packaging/workspace.ts';
import { type FetchedSuites, planSuites, type SuitesRequest } from '../fetch/fetch.ts';

export interface SuiteAccess {
  /** Fetches objects and origs, but moves no ref. */
  readonly fetch: (host: Host, checkout: Checkout, request: SuitesRequest) => Promise<FetchedSuites>;
  /** What the workspace's suite lists of a package, the highest first. */
  readonly versions: (workspace: Workspace, source: string) => Promise<readonly PublishedSource[]>;
}

export const DIRECT_ACCESS: SuiteAccess = {
  fetch: planSuites,
  versions: (workspace, source) => openArchive(workspace, source).query.versions(),
};
