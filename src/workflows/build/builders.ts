// The binary builders: how each is run, and what it needs. We always make the source package ourselves.
import { join } from 'node:path';
import { buildpackageChangesOptions, type BuildType, parseBuildType } from '../../build/build-type.ts';
import { withAbsoluteResultDirectory } from '../../build/result-directory.ts';
import { programCommands } from '../../config/program-commands.ts';
import { DPKG_SOURCE_IGNORES } from '../../dsc/build/dpkg-tools.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import { shellQuote } from '../../system/shell.ts';

/** As the program options and settings name them. */
export type BuilderName = 'dpkg-buildpackage' | 'gbp-build' | 'sbuild' | 'pbuilder' | 'cowbuilder';

export interface BuilderRequest {
  readonly name: BuilderName;
  /** The user's, for the builder. */
  readonly args: readonly string[];
}

export interface BuilderInputs {
  readonly workspace: Workspace;
  readonly type: BuildType;
  readonly suite: string;
  /** Where the results go. */
  readonly directory: string;
  /** `hello_2.10-3`. */
  readonly stem: string;
  readonly changesOptions: readonly string[];
}

export interface Builder {
  readonly name: BuilderName;
  readonly programs: Programs;
  readonly args: (sinceVersion: string | undefined) => string[];
  /** Who applies the patches of a patches-unapplied work tree. Undefined if it builds the .dsc, and needs no work tree. */
  readonly inWorkTree?: 'first' | 'by-program';
  /** What it means if it leaves no .changes. */
  readonly withoutChanges: { readonly isError: boolean; readonly hint: string };
}

/** What the builder's arguments ask to have built. */
export function buildTypeOf(request: BuilderRequest | undefined): BuildType {
  if (!request) return { source: true, binaryOption: undefined, rest: [] };
  const { name, args } = request;
  // sbuild's -A and -b are not dpkg-buildpackage's, so its arguments are left as they are.
  if (name === 'sbuild') return { source: true, binaryOption: '-b', rest: args };
  const type = parseBuildType(args);
  if (name !== 'pbuilder' && name !== 'cowbuilder') return type;
  if (!type.source) {
    throw new DgitError(`${name} needs a .dsc, but ${type.binaryOption} forbids building a source package`, {
      hint: 'Use -F, -g or -G in place of -b, -A or -B.',
    });
  }
  if (type.binaryOption) return type;
  throw new DgitError(`${name} would have nothing to do, as only source is asked for`, {
    hint: 'Use: dgit build-source',
  });
}

function sinceOption(version: string | undefined): string[] {
  return version ? [`-v${version}`] : [];
}

function dpkgBuildpackage({ workspace, type, changesOptions }: BuilderInputs): Builder {
  const options = [...DPKG_SOURCE_IGNORES, '-us', '-uc', ...buildpackageChangesOptions(changesOptions), ...type.rest];
  return {
    name: 'dpkg-buildpackage',
    programs: workspace.repository.programs,
    args: (since) => [...options, '-nc', type.binaryOption ?? '-S', ...sinceOption(since)],
    inWorkTree: 'first',
    withoutChanges: { isError: false, hint: 'Check the options given to dpkg-buildpackage.' },
  };
}

function withCommand(programs: Programs, name: BuilderName, command: readonly string[]): Programs {
  return programs.with({ commands: new Map([[name, command]]) });
}

/** `git-buildpackage` is the program's older name, and is preferred where it exists and nothing else was asked for. */
function gbpPrograms({ host, repository: { programs }, distro }: Workspace): Programs {
  const name = 'gbp-build';
  const isReplaced =
    distro.get(`cmd-${name}`) !== undefined ||
    host.overrides.programEdits?.some(({ program, action }) => program === name && action === 'replace');
  if (isReplaced || !programs.isInstalled('git-buildpackage')) return programs;
  return withCommand(programs, name, ['git-buildpackage', ...programs.command(name).slice(2)]);
}

/** The options with which every run of gbp starts. */
export function gbpOptions({ repository }: Workspace, { binaryOption = '-S' }: BuildType): string[] {
  const builder = [...repository.programs.command('dpkg-buildpackage'), ...DPKG_SOURCE_IGNORES, '-nc', binaryOption];
  return ['-us', '-uc', '--git-no-sign-tags', `--git-builder=${shellQuote(builder)}`];
}

function gbp({ workspace, type, changesOptions }: BuilderInputs): Builder {
  const options = [...gbpOptions(workspace, type), ...(type.source ? [] : ['--git-cleaner=true'])];
  return {
    name: 'gbp-build',
    programs: gbpPrograms(workspace),
    args: (since) => [...options, ...buildpackageChangesOptions(changesOptions), ...sinceOption(since), ...type.rest],
    // gbp wants a tree with no changes. dpkg-buildpackage then applies the patches, but leaves them on if it fails.
    inWorkTree: 'by-program',
    withoutChanges: { isError: false, hint: "Set --build-products-dir to gbp's export-dir, or to .. if it has none." },
  };
}

/** `resultOption` sends a chroot builder's results to the build-products directory, unless the user has given it too. */
function onDsc(
  { workspace, directory, stem }: BuilderInputs,
  name: BuilderName,
  words: readonly string[],
  resultOption: string,
): Pick<Builder, 'name' | 'programs' | 'args'> {
  const { programs, location } = workspace.repository;
  const command = withAbsoluteResultDirectory(words, resultOption, { top: location.top, buildProducts: directory });
  const isGiven = command.some((word) => word.split('=')[0] === resultOption);
  return {
    name,
    programs: withCommand(programs, name, command),
    args: () => [...(isGiven ? [] : [resultOption, directory]), join(directory, `${stem}.dsc`)],
  };
}

function sbuild(inputs: BuilderInputs): Builder {
  const words = [...inputs.workspace.repository.programs.command('sbuild'), '-d', inputs.suite, ...inputs.type.rest];
  const hint = 'Perhaps you need to pass -A, for Architecture: all packages; or --build-dir names another directory.';
  return { ...onDsc(inputs, 'sbuild', words, '--build-dir'), withoutChanges: { isError: true, hint } };
}

/** Unlike other programs, pbuilder and cowbuilder want their operation before any option. */
function withOperationFirst({ host, repository, distro }: Workspace, name: BuilderName): string[] {
  const defaultOption = '--no-source-only-changes';
  const edits = (host.overrides.programEdits ?? []).filter(({ program }) => program === name);
  // The command may be several words, such as "sudo -E pbuilder". With one word in its place, the rest are options.
  const asOneWord = programCommands([...edits, { program: name, action: 'replace', value: name }], [], distro);
  const options = asOneWord.get(name)?.slice(1) ?? [];
  const whole = repository.programs.command(name);
  const isDropped = edits.some(({ action, value }) => action === 'remove' && value === defaultOption);
  return [...whole.slice(0, whole.length - options.length), 'build', ...(isDropped ? [] : [defaultOption]), ...options];
}

function pbuilder(inputs: BuilderInputs, name: BuilderName): Builder {
  const { workspace, type, suite } = inputs;
  const buildOptions = ['-us', '-uc', ...type.rest, '-nc', type.binaryOption].join(' ');
  const words = [...withOperationFirst(workspace, name), '--debbuildopts', buildOptions, '--distribution', suite];
  const hint = `To have the binaries merged in, give ${name} no --buildresult that names another directory.`;
  return { ...onDsc(inputs, name, words, '--buildresult'), withoutChanges: { isError: false, hint } };
}

export function builderFor(name: BuilderName, inputs: BuilderInputs): Builder {
  const makers = { 'dpkg-buildpackage': dpkgBuildpackage, 'gbp-build': gbp, sbuild, pbuilder, cowbuilder: pbuilder };
  return makers[name](inputs, name);
}
