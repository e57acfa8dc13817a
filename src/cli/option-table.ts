// The one table of the options that all commands share. Parsing, help and the manual page are made from it.
import { BATCH_SSH_OPTIONS, type Force, type Options } from '../commands/options.ts';
import { PROGRAM_NAMES, type ProgramEdit } from '../config/program-commands.ts';
import { MODE_ALIASES, QUILT_MODES } from '../quilt/mode.ts';

export const OPTION_GROUPS = ['General', 'Archive', 'Quilt', 'Build', 'Upload', 'Programs'] as const;
export type OptionGroup = (typeof OPTION_GROUPS)[number];

export interface OptionSyntax {
  /** The usual spelling first, then aliases: `--long` or `-s`. */
  readonly names: readonly [string, ...string[]];
  /** What the value is called in help; a flag has none. */
  readonly value?: string;
  /**
   * By default a value follows `=`, a short name, or a space. An `optional` one needs the `=`. A `joined` one is
   * simply the rest of the word, as in `--dput:-u`.
   */
  readonly form?: 'optional' | 'joined';
  readonly choices?: readonly string[];
  /** The shape that the value must have. */
  readonly pattern?: RegExp;
  readonly summary: string;
}

export interface OptionSpec extends OptionSyntax {
  readonly group: OptionGroup;
  /** Left out of help, because one line there covers its whole family. */
  readonly family?: string;
  readonly apply: (options: Options, value: string) => void;
}

type Row = Omit<OptionSpec, 'group'>;
type KeysOf<T> = {
  [K in keyof Options]-?: [NonNullable<Options[K]>, T] extends [T, NonNullable<Options[K]>] ? K : never;
}[keyof Options];
type Names = OptionSyntax['names'];

function flag(names: Names, changes: Partial<Options>, summary: string): Row {
  return { names, summary, apply: (options) => Object.assign(options, changes) };
}

function text(
  names: Names,
  value: string,
  key: KeysOf<string>,
  summary: string,
  syntax: Partial<OptionSyntax> = {},
): Row {
  return { names, value, summary, ...syntax, apply: (options, given) => (options[key] = given) };
}

function list(
  names: Names,
  value: string,
  key: KeysOf<string[]>,
  summary: string,
  syntax: Partial<OptionSyntax> = {},
): Row {
  return { names, value, summary, ...syntax, apply: (options, given) => options[key].push(given) };
}

function force(name: Force, summary: string): Row {
  return { names: [`--force-${name}`], summary, apply: (options) => options.force.add(name) };
}

const CLEAN_MODE_BY_LETTERS: Readonly<Record<string, string>> = {
  d: 'dpkg-source',
  dn: 'dpkg-source,no-check',
  da: 'dpkg-source,all-check',
  dd: 'dpkg-source-d',
  ddn: 'dpkg-source-d,no-check',
  dda: 'dpkg-source-d,all-check',
  g: 'git',
  ga: 'git,always',
  gf: 'git-ff',
  gfa: 'git-ff,always',
  c: 'check',
  ci: 'check,ignores',
  n: 'none',
};

const FIELD_AND_VALUE = /^[A-Za-z][-\w]*=[^\n]+$/;

const BATCH_RETRY_SCHEDULE = [10, 20, 50, 125, 400];

const GENERAL: Row[] = [
  flag(['--help', '-h'], { help: true }, 'Show help, for the command if one is named.'),
  flag(['--version'], { version: true }, 'Show the version.'),
  {
    names: ['-D'],
    summary: 'Show each program run and each fallback, on standard error.',
    apply: (options) => options.debugLevel++,
  },
  list(['-c'], 'NAME=VALUE', 'gitSettings', 'Set a git or dgit setting for this run.', { pattern: /^[^=]+\.[^=]/ }),
  flag(['--dry-run', '-n'], { run: 'dry' }, 'Run the checks and show the plan, but change nothing.'),
  flag(['--damp-run', '-L'], { run: 'damp' }, 'Make the local changes, but sign nothing and publish nothing.'),
  text(
    ['--build-products-dir'],
    'DIR',
    'buildProductsDirectory',
    "Where origs and built files are, from the tree's top; .. by default.",
  ),
  flag(['--keep-playground'], { keepPlayground: true }, 'Keep the directory that the source package is built in.'),
  flag(['--no-keep-playground'], { keepPlayground: false }, 'Remove it; this is the default.'),
  text(
    ['--config-lookup-explode'],
    'KEY',
    'explodingKey',
    'Stop if the setting KEY is read, to debug a configuration.',
  ),
];

const ARCHIVE: Row[] = [
  text(['--distro', '-d'], 'DISTRO', 'distro', 'The distro that the suite belongs to.'),
  text(['--package', '-p'], 'PACKAGE', 'package', 'The source package, instead of the one in debian/.'),
  text(
    ['--mirror'],
    'URL',
    'mirror',
    'Read from this apt archive, with no distro settings; "apt" is this machine\'s own.',
  ),
  flag(
    ['--mirror-fallback'],
    { mirrorFallback: true },
    "Seek a file that the mirror lacks at the distro's mirror-fallback; this is the default.",
  ),
  flag(['--no-mirror-fallback'], { mirrorFallback: false }, 'Use only the mirror.'),
  list(['--keyring'], 'FILE', 'keyrings', "Also trust these keys for the archive's signature."),
  flag(['--for-push'], { forPush: true }, "Use the distro's push settings even for reading."),
  text(
    ['--existing-package'],
    'PACKAGE',
    'existingPackage',
    'A package that the suite has, for madison queries with --new.',
  ),
  flag(
    ['--chase-dsc-distro'],
    { chaseDscDistro: true },
    'Fetch the commit that a Dgit field names; the default, except with --mirror.',
  ),
  flag(['--no-chase-dsc-distro'], { chaseDscDistro: false }, 'Contact no other git server for that commit.'),
  flag(['--no-rm-on-error'], { removeOnError: false }, 'Keep the new directory if clone fails.'),
  flag(
    ['--allow-unrelated-histories'],
    { allowUnrelatedHistories: true },
    'Let pull merge a history that shares nothing with yours.',
  ),
  force('import-dsc-with-dgit-field', 'Import a .dsc afresh, ignoring the commit that it names.'),
  force('unsupported-source-format', 'Carry on with a source format other than 1.0, 3.0 (native) and 3.0 (quilt).'),
  force('import-gitapply-absurd', "Changes nothing: patches are always applied by dpkg-source's rules."),
  force('import-gitapply-no-absurd', 'Changes nothing, for the same reason.'),
];

const QUILT: Row[] = [
  text(['--quilt'], 'MODE', 'quiltMode', 'How the branch relates to debian/patches.', {
    choices: [...QUILT_MODES, ...MODE_ALIASES.keys()],
  }),
  ...['gbp', 'dpm', 'baredebian', 'baredebian+git', 'baredebian+tarball'].map((mode) =>
    flag([`--${mode}`], { quiltMode: mode }, `The same as --quilt=${mode}.`),
  ),
  flag(['--no-quilt-fixup'], { quiltMode: 'nocheck' }, 'The same as --quilt=nocheck.'),
  {
    names: ['--split-view', '--split-brain'],
    value: 'WHEN',
    form: 'optional',
    choices: ['auto', 'always', 'never'],
    summary: "Whether dgit's own commits stay off your branch; alone, always.",
    apply: (options, when) => (options.splitView = when || 'always'),
  },
  text(
    ['--save-dgit-view', '--dgit-view-save'],
    'REF',
    'saveDgitView',
    'In split view, also store the dgit view in this ref.',
  ),
  text(['--upstream-commitish'], 'COMMIT', 'upstreamCommitish', 'The upstream source, for --quilt=baredebian.'),
  force('unrepresentable', 'Carry on despite changes that no patch can carry.'),
];

const BUILD: Row[] = [
  text(['--clean'], 'MODE', 'cleanMode', 'How to clean or check the work tree.', {
    choices: Object.values(CLEAN_MODE_BY_LETTERS),
  }),
  {
    names: ['-w'],
    value: 'LETTERS',
    choices: Object.keys(CLEAN_MODE_BY_LETTERS),
    summary: 'The modes of --clean, in the same order.',
    apply: (options, letters) => (options.cleanMode = CLEAN_MODE_BY_LETTERS[letters]),
  },
  flag(
    ['--include-dirty', '--ignore-dirty'],
    { includeDirty: true },
    'Build the work tree as it is, with uncommitted changes.',
  ),
  text(
    ['--since-version', '-v'],
    'VERSION',
    'sinceVersion',
    "List the changes since this version, not the archive's; _ for the last entry only.",
  ),
  {
    names: ['-m'],
    value: 'ADDRESS',
    summary: 'The maintainer to name in the .changes.',
    apply: (options, address) => options.changesOptions.push(`-m${address}`),
  },
  list(['--ch:'], 'OPTION', 'changesOptions', 'Pass an option on to dpkg-genchanges.', { form: 'joined' }),
  {
    names: ['--ch!:'],
    value: 'OPTION',
    form: 'joined',
    summary: 'Take back an earlier --ch:OPTION.',
    apply: (options, unwanted) =>
      (options.changesOptions = options.changesOptions.filter((option) => option !== unwanted)),
  },
  flag(['--rm-old-changes'], { removeOldChanges: true }, "Delete this version's .changes files before building."),
  flag(['--no-rm-old-changes'], { removeOldChanges: false }, 'Keep them; this is the default.'),
];

const UPLOAD: Row[] = [
  flag(['--new', '-N'], { newPackage: true }, 'The package may be new to the suite.'),
  flag(
    ['--trust-changelog'],
    { overwrite: { version: undefined } },
    "HEAD has the changes of every version in its changelog, whatever git's history says.",
  ),
  {
    names: ['--overwrite'],
    value: 'VERSION',
    form: 'optional',
    summary: "HEAD has all that is wanted from the archive's VERSION; alone, --trust-changelog.",
    apply: (options, version) => (options.overwrite = { version: version || undefined }),
  },
  flag(
    ['--collab-non-dgit'],
    { splitView: 'always', overwrite: { version: undefined } },
    'The same as --split-view=always --trust-changelog.',
  ),
  {
    names: ['--deliberately-'],
    value: 'WHAT',
    form: 'joined',
    pattern: /^[-+.0-9a-zA-Z]+$/,
    summary: 'Declare, in the signed tag: not-fast-forward, include-questionable-history or fresh-repo.',
    apply: (options, what) => options.deliberately.push(`--deliberately-${what}`),
  },
  {
    names: ['--untaint-history'],
    summary: 'The same as --deliberately-include-questionable-history.',
    apply: (options) => options.deliberately.push('--deliberately-include-questionable-history'),
  },
  text(['-k'], 'KEY', 'keyId', "Sign with this key, not the keyid setting's or the changelog signer's."),
  text(['--signing-key-file'], 'FILE', 'signingKeyFile', 'Sign with the OpenPGP secret key in FILE, without gpg.'),
  flag(['--no-sign'], { sign: false }, 'Sign neither the tags nor the upload.'),
  text(['-C'], 'FILE', 'changesFile', 'Upload this .changes file.'),
  text(['--delayed'], 'DAYS', 'delayedDays', 'Upload to a DELAYED queue.', { pattern: /^\d+$/ }),
  {
    names: ['--retry-schedule'],
    value: 'SECONDS,...',
    form: 'optional',
    pattern: /^\d{1,6}(?:,\d{1,6})*$/,
    summary: 'If dput fails before it sends the .changes, wait so long before each further try; alone, try once.',
    apply: (options, waits) => (options.retrySchedule = waits ? waits.split(',').map(Number) : []),
  },
  {
    names: ['--batch'],
    summary: `For robots: --retry-schedule=${BATCH_RETRY_SCHEDULE.join()}, no prompts or hangs in rpush's ssh, no advice.`,
    apply(options) {
      Object.assign(options, { batch: true, retrySchedule: BATCH_RETRY_SCHEDULE });
      for (const value of BATCH_SSH_OPTIONS) options.programEdits.push({ program: 'ssh', action: 'add', value });
    },
  },
  flag(
    ['--dep14tag', '--always-dep14tag'],
    { dep14Tag: true },
    'Also push the tag DISTRO/VERSION; this is the default.',
  ),
  flag(['--no-dep14tag'], { dep14Tag: false }, 'Push only the archive/ tag, unless the view is split.'),
  text(['--dep14tag-reuse'], 'WHEN', 'dep14TagReuse', 'Whether to push a DISTRO/VERSION tag that exists.', {
    choices: ['must', 'if-exists', 'replace-unsuitable', 'replace'],
  }),
  flag(['--dep14tag-verify'], { dep14TagVerify: true }, 'Reuse that tag only if its signature is good.'),
  flag(['--no-dep14tag-verify'], { dep14TagVerify: false }, 'Reuse it even unsigned; this is the default.'),
  text(['--expect-suite'], 'SUITE', 'expectSuite', 'Sign only an upload to this suite.'),
  text(['--expect-version'], 'VERSION', 'expectVersion', 'Sign only an upload of this version.'),
  list(['--dsc-control-add'], 'FIELD=VALUE', 'dscControlAdditions', 'Add a field to the .dsc.', {
    pattern: FIELD_AND_VALUE,
  }),
  list(['--ch-control-add'], 'FIELD=VALUE', 'changesControlAdditions', 'Add a field to the .changes.', {
    pattern: FIELD_AND_VALUE,
  }),
  {
    names: ['--t2u-control-add'],
    value: 'FIELD=VALUE',
    pattern: FIELD_AND_VALUE,
    summary: 'Add a field to both.',
    apply(options, field) {
      options.dscControlAdditions.push(field);
      options.changesControlAdditions.push(field);
    },
  },
  text(
    ['--initiator-tempdir'],
    '/DIR',
    'initiatorTempDirectory',
    "Empty this directory, and leave rpush's files in it.",
    { pattern: /^\// },
  ),
  flag(['--tag2upload-builder-mode'], { tag2uploadBuilderMode: true }, 'Behave as the tag2upload service needs.'),
  text(['--tag2upload-upstream', '--t2u-upstream'], 'TAG', 'tag2uploadUpstream', "In that mode, upstream's tag."),
  text(
    ['--tag2upload-upstream-commit', '--t2u-upstream-commit'],
    'COMMIT',
    'tag2uploadUpstreamCommit',
    "In that mode, the commit of upstream's tag.",
  ),
  force('reusing-version', 'Push a version whose tag exists already.'),
  force('uploading-again', 'Send the files of an unfinished push again, although they may have arrived.'),
  force('uploading-old-version', "Push a version that is not newer than the archive's."),
  force('uploading-binaries', 'Upload binaries to a distro that takes only source.'),
  force('uploading-source-only', 'Upload only source where the distro wants binaries.'),
  force('changes-origs-exactly', 'Upload the origs that the .changes lists, whatever the archive has.'),
  force('dsc-changes-mismatch', 'Do not compare the .dsc with the .changes.'),
  force('push-tainted', 'Push objects that the server says it will refuse.'),
];

const PROGRAM_FORMS: readonly { suffix: string; value: string; action: ProgramEdit['action']; summary: string }[] = [
  { suffix: '', value: 'COMMAND', action: 'replace', summary: 'Run COMMAND in place of the program.' },
  { suffix: ':', value: 'OPTION', action: 'add', summary: 'Pass one more option to the program.' },
  { suffix: '!:', value: 'OPTION', action: 'remove', summary: 'Take away a default or earlier option of the program.' },
];

const PROGRAMS: Row[] = PROGRAM_FORMS.flatMap(({ suffix, value, action, summary }) =>
  // debsign has no way to pass options to gpg, so tags and uploads would be signed differently.
  PROGRAM_NAMES.filter((program) => program !== 'gpg' || action === 'replace').map((program): Row => ({
    names: [`--${program}${suffix}`],
    value,
    form: suffix ? 'joined' : undefined,
    family: `--PROGRAM${suffix}`,
    summary,
    apply: (options, given) => options.programEdits.push({ program, action, value: given }),
  })),
);

const ROWS: Record<OptionGroup, Row[]> = {
  General: GENERAL,
  Archive: ARCHIVE,
  Quilt: QUILT,
  Build: BUILD,
  Upload: UPLOAD,
  Programs: PROGRAMS,
};

export const OPTION_TABLE: readonly OptionSpec[] = OPTION_GROUPS.flatMap((group) =>
  ROWS[group].map((row) => ({ ...row, group })),
);
