import { withOwnOptions, type CommandGroup } from '../command-spec.ts';
import { DURATION } from './checking.ts';

const FORCE = { names: ['--force'], summary: 'Only warn of what would be refused.' } as const;
const CHANGED_SUITE = {
  names: ['--suite'],
  value: 'NAME',
  summary: 'The suite to change, if the archive has several.',
} as const;

export const HOSTING: CommandGroup = {
  title: 'A local archive',
  commands: [
    withOwnOptions({
      name: 'archive init',
      operands: '<directory>',
      summary: 'Make an archive of your own, to clone from and push to.',
      details:
        'It is a signed apt archive with a git repository for each package. It is registered in your git and dput ' +
        'settings as a distro, and its suite names then lead to it. Run it again to add a suite, to change a setting, ' +
        'or after moving the directory.',
      example: 'dgit archive init ~/archive --distro acme --suite acme-stable --suite acme-next --base-suite bookworm',
      options: [
        {
          names: ['--distro'],
          value: 'NAME',
          summary: 'What to call the distro, in settings and in tags. By default "local".',
        },
        {
          names: ['--suite'],
          value: 'NAME',
          repeatable: true,
          summary: "A suite to have; may be repeated. By default there is one, with the distro's name.",
        },
        {
          names: ['--component'],
          value: 'NAME',
          repeatable: true,
          summary: 'A component besides main, contrib, non-free and non-free-firmware; may be repeated.',
        },
        {
          names: ['--keep'],
          value: 'N',
          pattern: /^(?:0|[1-9]\d{0,5})$/,
          summary: 'How many replaced versions of each package a suite keeps, for rollbacks. By default 5.',
        },
        {
          names: ['--base-suite'],
          value: 'SUITE',
          pattern: /^\w[-+.~/\w]*$/,
          summary:
            'The suite that packages are built against and installed beside, or "none". It is for the suites named with it, or else for all.',
        },
        {
          names: ['--base-mirror'],
          value: 'URL',
          pattern: /\S/,
          summary: 'Where the base suite is: a URL or a directory. By default "apt", for this machine\'s own sources.',
        },
        {
          names: ['--base-components'],
          value: 'LIST',
          repeatable: true,
          summary: "The components of the base suite to use. By default main, or those of this machine's sources.",
        },
        {
          names: ['--base-keyring'],
          value: 'FILE',
          repeatable: true,
          summary: "The base mirror's key, if apt does not trust it; may be repeated.",
        },
        {
          names: ['--checks'],
          value: 'LIST',
          repeatable: true,
          summary: 'What a package must pass before "archive build" publishes its binaries.',
        },
      ],
      load: () => import('../../commands/archive-init.ts'),
    }),
    withOwnOptions({
      name: 'archive add',
      operands: '<directory> <file...>',
      summary: 'Put a .dsc or a .changes into a local archive.',
      details:
        'The files that it lists must be beside it. A Dgit field that leads to another git server is left out, so ' +
        'that the package can be cloned without a network.',
      example: 'dgit archive add ~/archive hello_2.10-3.dsc',
      options: [
        {
          names: ['--suite'],
          value: 'NAME',
          repeatable: true,
          summary: "The suite to add to; may be repeated. By default that of a .changes, or else the archive's first.",
        },
      ],
      load: () => import('../../commands/archive-add.ts'),
    }),
    withOwnOptions({
      name: 'archive list',
      operands: '<directory> [package]',
      summary: "Show each suite's versions, and which lack binaries.",
      details: 'For one package it also shows the binaries, and the versions that a rollback can bring back.',
      example: 'dgit archive list ~/archive\ndgit archive list ~/archive hello --json',
      options: [
        { names: ['--suite'], value: 'NAME', repeatable: true, summary: 'Show only this suite; may be repeated.' },
        { names: ['--json'], summary: 'Print JSON.' },
      ],
      load: () => import('../../commands/archive-list.ts'),
    }),
    withOwnOptions({
      name: 'archive copy',
      operands: '<directory> <package...>',
      summary: 'Copy source packages, with their binaries, to another suite.',
      details:
        'They go together or not at all. A copy is refused if it would make a package uninstallable, replace a newer version, or leave a source with the binaries of another version.',
      example: 'dgit archive copy ~/archive libfrob frob --from acme-next --to acme-stable',
      options: [
        { names: ['--from'], value: 'SUITE', summary: 'The suite that has them.' },
        { names: ['--to'], value: 'SUITE', summary: 'The suite that is to get them.' },
        FORCE,
      ],
      load: () => import('../../commands/archive-copy.ts'),
    }),
    withOwnOptions({
      name: 'archive remove',
      operands: '<directory> <package...>',
      summary: 'Take source packages, with their binaries, out of a suite.',
      details:
        'A removal is refused if it would make a package uninstallable. The git history stays, and "archive rollback" puts the package back.',
      example: 'dgit archive remove ~/archive frob --suite acme-next',
      options: [CHANGED_SUITE, FORCE],
      load: () => import('../../commands/archive-remove.ts'),
    }),
    withOwnOptions({
      name: 'archive rollback',
      operands: '<directory> <package...>',
      summary: 'Put back what a suite had before the last upload, copy, rebuild or removal.',
      details:
        "The suite's git branch gets a commit with the older files, so a clone gives what the suite has, and no history is rewritten. Each further rollback goes back one more.",
      example: 'dgit archive rollback ~/archive frob --suite acme-stable',
      options: [
        CHANGED_SUITE,
        {
          names: ['--to'],
          value: 'VERSION',
          summary: 'Any version that "archive list DIRECTORY PACKAGE" shows as kept.',
        },
      ],
      load: () => import('../../commands/archive-rollback.ts'),
    }),
    withOwnOptions({
      name: 'archive compare',
      operands: '<directory> [package...]',
      summary: "Compare a local archive's packages with a parent distro's.",
      details:
        'Each is the same, changed, ahead or behind. For one that is behind, it says whether a pull would merge ' +
        'cleanly, and which of your patches were taken. It changes nothing.',
      example: 'dgit archive compare ~/archive --suite acme --against trixie',
      optionGroups: ['Archive'],
      options: [
        { names: ['--suite'], value: 'NAME', summary: "The suite to compare. By default the archive's first." },
        {
          names: ['--against'],
          value: 'SUITE',
          summary: "The parent: another of the archive's suites, or any that pull can reach.",
        },
        { names: ['--json'], summary: 'Print one JSON object, whose "version" is 1.' },
      ],
      load: () => import('../../commands/archive-compare.ts'),
    }),
    withOwnOptions({
      name: 'archive build',
      operands: '<directory> [package...]',
      summary: "Build the binaries that a local archive lacks, and publish those that pass the archive's checks.",
      details:
        "It builds with sbuild, against the suite's base and the suite itself, in the order of the build " +
        'dependencies. Running it again resumes. The exit status is 1 if a package failed, and 2 if none failed but ' +
        'one still waits, or a check could not run. Packages are named only after --rebuild.',
      example: 'dgit archive build ~/archive\ndgit archive build ~/archive --suite acme-next --reverse-depends libfoo1',
      options: [
        {
          names: ['--suite'],
          value: 'NAME',
          repeatable: true,
          summary: 'A suite to build for; may be repeated. By default each that has a base.',
        },
        {
          names: ['--rebuild'],
          value: 'PACKAGE',
          repeatable: true,
          summary: 'Build these sources again: as +bN if they have binaries, and as they are if they failed.',
        },
        {
          names: ['--reverse-depends'],
          value: 'BINARY',
          repeatable: true,
          summary: 'Rebuild, as +bN, each source whose binaries depend on this package; may be repeated.',
        },
        { names: ['--watch'], summary: 'Go on building whatever arrives, until stopped.' },
        {
          names: ['--jobs'],
          value: 'N',
          pattern: /^[1-9]\d{0,2}$/,
          summary: 'How many to build at once. By default 1.',
        },
        {
          names: ['--queue'],
          value: 'redis://HOST',
          summary: 'Hand the builds to the "dgit rebuild worker" commands that use this Redis server.',
        },
        {
          names: ['--takeover'],
          value: '60s|5m',
          pattern: DURATION,
          summary: "When a silent worker's job goes to another. By default 60s.",
        },
        {
          names: ['--reverse-limit'],
          value: 'N',
          pattern: /^\d{1,6}$/,
          summary: 'Let the check reverse-builds build at most so many packages.',
        },
        {
          names: ['--time-limit'],
          value: '90s|30m|6h',
          pattern: DURATION,
          summary: "For one package's build and checks. By default 6h.",
        },
      ],
      load: () => import('../../commands/archive-build.ts'),
    }),
  ],
};
