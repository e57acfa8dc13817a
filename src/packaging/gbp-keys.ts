// What becomes of each of gbp.conf's keys. docs/gbp-conf.md has the same table for users.
import { suiteOfBranch } from '../archive/suite-refs.ts';
import { currentBranch, type RefName } from '../git/refs.ts';
import { sha256Of } from '../system/digests.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import type { GbpCommand, GbpConf } from './gbp-conf.ts';
import type { Workspace } from './workspace.ts';

type KeyRow = { readonly keys: readonly string[] } & (
  | { readonly use: 'honoured' | 'no-bearing' }
  | ({
      /** The gbp commands whose counterparts here warn of it. */
      readonly commands: readonly GbpCommand[];
      /** Values, besides the empty one, that ask for nothing else than what is done anyway. */
      readonly harmless?: RegExp;
    } & ({ readonly use: 'runs-code' } | { readonly use: 'passed-over'; readonly instead: string }))
);

const FALSE = /^(?:false|0)\b/i;
const TRUE = /^(?:true|1)\b/i;

export const GBP_KEYS: readonly KeyRow[] = [
  // The layout and the tags
  {
    use: 'honoured',
    keys: ['debian-branch', 'upstream-branch', 'debian-tag', 'upstream-tag', 'overlay', 'ignore-branch'],
  },

  // Origs and builds
  {
    use: 'honoured',
    keys: ['tarball-dir', 'pristine-tar', 'upstream-tree', 'upstream-signatures'],
  },
  { use: 'honoured', keys: ['component', 'compression', 'compression-level', 'submodules'] },
  { use: 'runs-code', keys: ['preexport', 'postexport', 'prebuild', 'postbuild'], commands: ['buildpackage'] },
  { use: 'runs-code', keys: ['cleaner'], commands: ['buildpackage'], harmless: /^(?:\/bin\/)?true$/ },
  { use: 'runs-code', keys: ['builder'], commands: ['buildpackage'], harmless: /^debuild -i -I$/ },
  {
    use: 'passed-over',
    keys: ['export-dir'],
    commands: ['buildpackage'],
    instead: 'build products go where dgit.default.build-products-dir says, or else to ..',
  },
  {
    use: 'passed-over',
    keys: ['export'],
    commands: ['buildpackage'],
    harmless: /^HEAD$/,
    instead: 'HEAD is built, or the work tree with --include-dirty',
  },
  {
    use: 'passed-over',
    keys: ['ignore-new'],
    commands: ['buildpackage'],
    harmless: FALSE,
    instead: 'uncommitted changes are built only with --include-dirty',
  },
  {
    use: 'passed-over',
    keys: ['pbuilder', 'qemubuilder'],
    commands: ['buildpackage'],
    harmless: FALSE,
    instead: 'the command chooses the builder, as in "dgit cowbuilder"',
  },
  {
    use: 'passed-over',
    keys: ['force-create'],
    commands: ['buildpackage'],
    harmless: FALSE,
    instead: 'an orig that is at hand is used as it is',
  },
  // It bears only on the making of an orig, which warns of it.
  { use: 'passed-over', keys: ['pristine-tar-commit'], commands: [], instead: 'a made orig can be made again' },
  // These only tune pbuilder, export-dir and the hooks, which are warned of themselves.
  { use: 'no-bearing', keys: ['dist', 'arch', 'pbuilder-options', 'pbuilder-autoconf', 'purge', 'hooks'] },

  // A new upstream release
  { use: 'honoured', keys: ['filter', 'filter-pristine-tar', 'upstream-vcs-tag', 'import-msg', 'sign-tags', 'keyid'] },
  {
    use: 'passed-over',
    keys: ['merge-mode'],
    commands: ['import-orig'],
    harmless: /^(?:auto|replace)$/,
    instead: "the branch gets the release's files, and the patches are merged into those",
  },
  { use: 'runs-code', keys: ['postimport', 'postunpack'], commands: ['import-orig', 'import-ref'] },
  {
    use: 'passed-over',
    keys: ['merge'],
    commands: ['import-orig'],
    harmless: TRUE,
    instead: 'the release is always brought into the branch',
  },
  { use: 'no-bearing', keys: ['symlink-orig', 'rollback', 'interactive'] },

  // The changelog
  {
    use: 'honoured',
    keys: ['meta', 'meta-closes', 'meta-closes-bugnum', 'full', 'id-length', 'ignore-regex', 'git-log'],
  },
  { use: 'honoured', keys: ['multimaint', 'multimaint-merge', 'git-author', 'urgency', 'commit-msg'] },
  { use: 'runs-code', keys: ['postedit', 'customizations'], commands: ['dch'] },
  { use: 'runs-code', keys: ['snapshot-number'], commands: ['dch'], harmless: /^snapshot ?\+ ?1$/ },
  {
    use: 'passed-over',
    keys: ['dch-opt', 'dch-opts'],
    commands: ['dch'],
    harmless: /^\[\s*\]$/,
    instead: 'dch is not run',
  },
  {
    use: 'passed-over',
    keys: ['spawn-editor'],
    commands: ['dch'],
    harmless: /^(?:never|release)$/,
    instead: 'an editor opens only with --edit',
  },

  // Patches
  { use: 'honoured', keys: ['patch-numbers', 'patch-num-format', 'renumber', 'abbrev'] },
  { use: 'no-bearing', keys: ['commit', 'drop', 'pq-from', 'time-machine'] },

  // The forge
  { use: 'honoured', keys: ['debian-tag-msg'] },
  { use: 'runs-code', keys: ['postclone'], commands: ['clone'] },
  { use: 'runs-code', keys: ['posttag'], commands: ['tag'] },
  {
    use: 'passed-over',
    keys: ['add-upstream-vcs'],
    commands: ['clone'],
    harmless: FALSE,
    instead: 'no remote is added for upstream',
  },
  { use: 'no-bearing', keys: ['track-missing', 'repo-user', 'repo-email', 'defuse-gitattributes', 'aliases'] },

  // Output
  { use: 'no-bearing', keys: ['color', 'color-scheme', 'notify'] },
];

function remarkOn(conf: GbpConf, command: GbpCommand, row: KeyRow, key: string): string[] {
  const setting = conf.setting(command, key);
  if (!('commands' in row) || !row.commands.includes(command) || !setting?.value || row.harmless?.test(setting.value))
    return [];
  if (row.use === 'passed-over') return [`${key} in ${setting.file} is passed over: ${row.instead}`];
  const isOff = key !== 'builder' && FALSE.test(conf.get(command, 'hooks') ?? '');
  return isOff ? [] : [`${key} in ${setting.file} is not run: dgit runs no command from gbp.conf`];
}

/** What these gbp commands would take from gbp.conf and we do not, a line for each. */
export function gbpConfRemarks(conf: GbpConf, commands: readonly GbpCommand[]): string[] {
  const remarks = GBP_KEYS.flatMap((row) =>
    row.keys.flatMap((key) => commands.flatMap((command) => remarkOn(conf, command, row, key))),
  );
  return [...new Set([...conf.faults, ...remarks])];
}

/** Call this once in a workflow, with the gbp commands whose work it does. */
export function warnOfGbpConf(
  { reporter }: Pick<Workspace, 'reporter'>,
  conf: GbpConf,
  ...commands: GbpCommand[]
): void {
  for (const remark of gbpConfRemarks(conf, commands)) reporter.warn(remark);
}

const WARNED_FORMAT_VERSION = 1;

/** The gbp.conf of a dgit clone only came with the package, and its user expects nothing of it. */
export function usesGbpConf(branch: RefName | undefined): boolean {
  return suiteOfBranch(branch) === undefined;
}

/** For builds, which are run too often for a warning each time: it is repeated only once it has changed. */
export async function warnOfGbpConfOnce(
  { reporter, repository, host }: Workspace,
  conf: GbpConf,
  command: GbpCommand,
): Promise<void> {
  const remarks = gbpConfRemarks(conf, [command]);
  if (remarks.length === 0 || !usesGbpConf(await currentBranch(repository))) return;
  const path = repository.statePath('gbp-conf-warned.json');
  const record = `${JSON.stringify({ version: WARNED_FORMAT_VERSION, sha256: sha256Of(remarks.join('\n')) })}\n`;
  const isRepeat = readFileIfExists(path)?.toString() === record;
  for (const remark of remarks) reporter[isRepeat ? 'debug' : 'warn'](remark);
  if (!isRepeat && host.downloads === 'kept') writeFileAtomically(path, record, { durable: false });
}
