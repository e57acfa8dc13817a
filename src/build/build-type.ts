import { DgitError } from '../system/error.ts';

/** What the user's dpkg-buildpackage options ask for. We always build the source ourselves. */
export interface BuildType {
  readonly source: boolean;
  /** The option that builds just the binaries that are wanted; undefined if none are. */
  readonly binaryOption: string | undefined;
  /** The user's other arguments. */
  readonly rest: readonly string[];
}

type Parts = Omit<BuildType, 'rest'>;

const SHORT_OPTIONS = new Map<string, Parts>([
  ['-F', { source: true, binaryOption: '-b' }],
  ['-g', { source: true, binaryOption: '-A' }],
  ['-G', { source: true, binaryOption: '-B' }],
  ['-S', { source: true, binaryOption: undefined }],
  ...['-b', '-A', '-B'].map((option) => [option, { source: false, binaryOption: option }] as const),
]);

const COMPONENTS = ['source', 'any', 'all', 'binary', 'full'];

function parseLongOption(option: string): Parts {
  const components = option.slice('--build='.length).split(',');
  if (!components.every((component) => COMPONENTS.includes(component))) {
    throw new DgitError(`${option} is not a build type`, {
      kind: 'usage',
      hint: `It takes one or more of these, with commas between: ${COMPONENTS.join(' ')}`,
    });
  }
  const binaries = components.filter((name) => name !== 'source').map((name) => (name === 'full' ? 'binary' : name));
  return {
    source: components.includes('source') || components.includes('full'),
    binaryOption: binaries.length > 0 ? `--build=${binaries.join(',')}` : undefined,
  };
}

/** The last build type counts; with none, everything is built. */
export function parseBuildType(args: readonly string[]): BuildType {
  const isBuildType = (word: string): boolean => SHORT_OPTIONS.has(word) || word.startsWith('--build=');
  const last = args.findLast(isBuildType) ?? '-F';
  return { ...(SHORT_OPTIONS.get(last) ?? parseLongOption(last)), rest: args.filter((word) => !isBuildType(word)) };
}

/** dpkg-buildpackage knows the usual options of dpkg-genchanges, and must be told to pass on the others. */
export function buildpackageChangesOptions(options: readonly string[]): string[] {
  return options.map((option) => (/^-(?:s[iad]$|[meCv])/.test(option) ? option : `--changes-option=${option}`));
}
