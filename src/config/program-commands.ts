import { splitWords } from '../debian/text.ts';
import type { Distro } from './distro.ts';

/** The programs that can be replaced or given options, each with what it stands for by default. */
const DEFAULT_COMMANDS = {
  'apt-cache': ['apt-cache'],
  'apt-get': ['apt-get'],
  cowbuilder: ['sudo', '-E', 'cowbuilder'],
  curl: ['curl'],
  debsign: ['debsign'],
  dget: ['dget'],
  dgit: ['dgit'],
  'dpkg-buildpackage': ['dpkg-buildpackage'],
  'dpkg-genbuildinfo': ['dpkg-genbuildinfo'],
  'dpkg-genchanges': ['dpkg-genchanges'],
  'dpkg-query': ['dpkg-query'],
  'dpkg-source': ['dpkg-source'],
  dput: ['dput'],
  'gbp-build': ['gbp', 'buildpackage'],
  'gbp-pq': ['gbp', 'pq'],
  git: ['git'],
  'git-debrebase': ['git-debrebase'],
  gpg: ['gpg'],
  mergechanges: ['mergechanges'],
  'mini-git-tag-fsck': ['mini-git-tag-fsck'],
  pbuilder: ['sudo', '-E', 'pbuilder'],
  sbuild: ['sbuild'],
  ssh: ['ssh'],
  uscan: ['uscan'],
} as const;

export type ProgramName = keyof typeof DEFAULT_COMMANDS;
export const PROGRAM_NAMES = Object.keys(DEFAULT_COMMANDS) as ProgramName[];

/** Passed ahead of the user's own options; `--PROGRAM!:OPTION` can take them away. */
const DEFAULT_OPTIONS: Partial<Record<ProgramName, readonly string[]>> = {
  sbuild: ['--no-source', '--no-source-only-changes'],
};

/** `--PROGRAM=VALUE`, `--PROGRAM:VALUE` or `--PROGRAM!:VALUE`. */
export interface ProgramEdit {
  readonly program: ProgramName;
  readonly action: 'replace' | 'add' | 'remove';
  readonly value: string;
}

/** What each program name stands for: the defaults, then the distro's settings, then the command line. */
export function programCommands(
  edits: readonly ProgramEdit[],
  gitSettings: readonly string[],
  distro?: Distro,
): Map<string, string[]> {
  return new Map(
    PROGRAM_NAMES.map((name) => {
      const own = edits.filter(({ program }) => program === name);
      const replacement = own.findLast(({ action }) => action === 'replace')?.value ?? distro?.get(`cmd-${name}`);
      const standard = DEFAULT_COMMANDS[name];
      const command =
        replacement === undefined ? standard : standard.length > 1 ? splitWords(replacement) : [replacement];

      let options = [...(DEFAULT_OPTIONS[name] ?? []), ...(distro?.getAll(`opts-${name}`) ?? [])];
      for (const { action, value } of own) {
        if (action === 'add') options.push(value);
        if (action === 'remove') options = options.filter((option) => option !== value);
      }
      const settings = name === 'git' ? gitSettings.flatMap((setting) => ['-c', setting]) : [];
      return [name, [...command, ...settings, ...options]];
    }),
  );
}
