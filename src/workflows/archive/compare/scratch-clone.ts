// A clone of one of the archive's packages that lasts only as long as a question about it.
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { unobtainablePackage } from '../../../archive/published-dsc.ts';
import { suiteBranch } from '../../../archive/suite-refs.ts';
import { applyTreeSetup, automaticSetupSteps, planTreeSetup } from '../../../archive/tree-setup.ts';
import type { GitConfig, Setting } from '../../../config/git-config.ts';
import { checkOutIntoEmptyTree } from '../../../git/checkout/first-checkout.ts';
import { NO_REPOSITORY } from '../../../git/plain-git.ts';
import type { Repository } from '../../../git/repository.ts';
import type { LocalArchive } from '../../../local-archive/layout.ts';
import type { Host } from '../../../packaging/host.ts';
import { findCheckout, openWorkspace } from '../../../packaging/workspace.ts';
import type { Environment } from '../../../system/programs.ts';
import { withScratchDirectory } from '../../../system/scratch.ts';
import { absentPackage, type FetchedSuites } from '../../fetch/fetch.ts';
import { applyFetch, type FetchRequest, planFetch } from '../../fetch/suite.ts';
import type { SuiteAccess } from '../../pull/suite-access.ts';
import type { Indexes } from './indexes.ts';
import { settingsToRead } from './own-settings.ts';

export interface CloneSource {
  /** With the overrides that lead to the parent. */
  readonly host: Host;
  readonly config: GitConfig;
  readonly archive: LocalArchive;
  readonly suite: string;
  readonly indexes: Indexes;
  readonly fetch: FetchRequest;
}

export interface ScratchClone {
  /** Runs in the clone. */
  readonly host: Host;
  readonly repository: Repository;
  readonly access: SuiteAccess;
}

/** No commit outlives the clone, so none needs the user's name, and the user's hooks have no business there. */
const SCRATCH_SETTINGS: readonly Setting[] = [
  ['user.name', 'dgit'],
  ['user.email', 'dgit@localhost'],
  ['core.hooksPath', '/dev/null'],
  ['core.fsmonitor', 'false'],
  ['gc.auto', '0'],
  ['maintenance.auto', 'false'],
];

/** In the environment they outrank the user's files, for git and for us alike. */
function withSettings(env: Environment, settings: readonly Setting[]): Environment {
  const first = Number(env.GIT_CONFIG_COUNT ?? 0);
  const variables = settings.flatMap(([key, value], index): Setting[] => [
    [`GIT_CONFIG_KEY_${first + index}`, key],
    [`GIT_CONFIG_VALUE_${first + index}`, value],
  ]);
  return { ...env, ...Object.fromEntries(variables), GIT_CONFIG_COUNT: String(first + settings.length) };
}

/** Fetches one suite at a time, and adds each repository object that it opens to `opened`. */
function accessThrough(indexes: Indexes, source: string, opened: Repository[]): SuiteAccess {
  return {
    versions: ({ host, distro }) => indexes.open(host, distro, source).query.versions(),
    async fetch(host, checkout, { suites: suite = '', ...request }) {
      const workspace = openWorkspace(host, checkout, suite);
      opened.push(workspace.repository);
      const plan = await planFetch(workspace, indexes.open(host, workspace.distro, source), request);
      const { tip, listedVersion, canonicalSuite } = plan;
      if (!tip) throw listedVersion ? unobtainablePackage(source, listedVersion, suite) : absentPackage(source, suite);
      return { ...plan, tip, source, workspace, names: new Map([[suite, canonicalSuite]]) };
    },
  };
}

async function checkOut({ workspace, tip, canonicalSuite, updates }: FetchedSuites): Promise<void> {
  const { repository, distro } = workspace;
  const branch = suiteBranch(canonicalSuite);
  await applyTreeSetup(repository, planTreeSetup(repository, distro, automaticSetupSteps(distro)));
  await repository.git(['symbolic-ref', 'HEAD', branch]);
  await checkOutIntoEmptyTree(repository, tip.commit);
  await applyFetch(workspace, { updates: [...updates, { ref: branch, from: undefined, to: tip.commit }] });
}

export function withScratchClone<T>(
  { host: outer, config, archive, suite, indexes, fetch }: CloneSource,
  source: string,
  work: (clone: ScratchClone) => Promise<T>,
): Promise<T> {
  const { env, cwd } = outer.programs;
  return withScratchDirectory(resolve(cwd, env.TMPDIR || tmpdir()), async (scratch) => {
    const top = join(scratch, source);
    const settings = [...SCRATCH_SETTINGS, ...settingsToRead(config, archive, source)];
    const programs = outer.programs.with({ cwd: top, env: withSettings({ ...env, ...NO_REPOSITORY }, settings) });
    const overrides = { ...outer.overrides, buildProductsDirectory: scratch };
    const host: Host = { ...outer, programs, overrides, recorder: undefined, downloads: 'kept' };
    const ownHost = { ...host, overrides: { ...overrides, distro: archive.distro, mirror: undefined } };
    const opened: Repository[] = [];
    const access = accessThrough(indexes, source, opened);
    try {
      await programs.run('git', ['init', '-q', '--object-format=sha1', top], { cwd: scratch });
      const fetched = await access.fetch(ownHost, await findCheckout(ownHost), { ...fetch, suites: suite });
      await checkOut(fetched);
      return await work({ host, repository: fetched.workspace.repository, access });
    } finally {
      // Each has a `git cat-file`, and there may be thousands of packages.
      for (const { objects } of opened) objects.close();
    }
  });
}
