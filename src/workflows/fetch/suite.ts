// Fetching one suite, as fetch, clone, pull and the pushes share it.
import { type Archive, type FetchPlan, type FetchRules, fetchSuite } from '../../archive/fetch.ts';
import { forgetSeenSuite, noteSeenSuite } from '../../archive/seen-suites.ts';
import { noteCanonicalSuite } from '../../archive/suite-names.ts';
import type { Distro } from '../../config/distro.ts';
import { type RefUpdate, updateRefs } from '../../git/refs.ts';
import type { Workspace } from '../../packaging/workspace.ts';

export interface FetchRequest {
  /** Whether to import a .dsc afresh, even if its Dgit field names a commit. */
  readonly ignoreDgitField?: boolean;
  /** Whether other distros' git servers may be asked for that commit. By default the settings say. */
  readonly chaseDscDistro?: boolean;
  /** Whether to go on with a source format that we do not know. */
  readonly anyFormat?: boolean;
  /** Whether to get all of the server's tags and heads, as a push that rewrites history must. */
  readonly allRefs?: boolean;
}

function dgitFieldRule({ ignoreDgitField, chaseDscDistro }: FetchRequest, distro: Distro): FetchRules['dgitField'] {
  if (ignoreDgitField) return 'ignore';
  if (chaseDscDistro) return 'chase';
  if (!distro.boolean('chase-dsc-distro', true)) return 'if-here';
  return chaseDscDistro === false ? 'here' : 'chase';
}

/** Fetches objects and origs, but moves no ref. */
export async function planFetch(workspace: Workspace, archive: Archive, request: FetchRequest): Promise<FetchPlan> {
  const plan = await fetchSuite(workspace.importer, archive, {
    buildProductsDirectory: workspace.buildProductsDirectory,
    keepsDownloads: workspace.host.downloads === 'kept',
    allRefs: request.allRefs ?? false,
    anyFormat: request.anyFormat ?? false,
    dgitField: dgitFieldRule(request, workspace.distro),
  });
  noteCanonicalSuite(workspace.repository, workspace.distro.choice.suite, plan.canonicalSuite);
  if (workspace.host.downloads === 'kept') {
    if (plan.tip) forgetSeenSuite(workspace.repository, plan.canonicalSuite);
    else noteSeenSuite(workspace.repository, plan);
  }
  return plan;
}

/** The remote has no URL, so "git remote update" must pass it by. */
export async function skipRemoteInUpdates({ repository, distro }: Workspace): Promise<void> {
  const key = 'remote.dgit.skipdefaultupdate';
  if (distro.config.getAll(key).length === 0) await repository.git(['config', key, 'true']);
}

/** Moves the tracking ref and copies the server's tags, for a clone or a push, which recover in their own ways. */
export async function applyFetch(
  workspace: Workspace,
  { updates }: { readonly updates: readonly RefUpdate[] },
): Promise<void> {
  if (updates.length === 0) return;
  await skipRemoteInUpdates(workspace);
  await updateRefs(workspace.repository, updates, `dgit fetch ${workspace.distro.choice.suite}`);
}
