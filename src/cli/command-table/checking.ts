import { withOwnOptions, type CommandGroup } from '../command-spec.ts';
import type { OwnOption } from '../own-options.ts';

export const DURATION = /^(?:[1-9]\d{0,5}s?|[1-9]\d{0,3}m|[1-9]\d?h)$/;

/** What `check` and `rebuild` share. */
export const CHECK_OPTIONS = [
  {
    names: ['--checks'],
    value: 'LIST',
    repeatable: true,
    summary:
      'Of build, lintian, desktop, install, autopkgtest, debdiff and provenance, or all for those; ' +
      'and reverse-builds. By default lintian,desktop.',
  },
  {
    names: ['--arch'],
    value: 'ARCH',
    pattern: /^[a-z0-9][-a-z0-9]*$/,
    summary: "The architecture to build for. By default this machine's.",
  },
  {
    names: ['--components'],
    value: 'LIST',
    repeatable: true,
    summary: 'The components that the chroots have. By default main.',
  },
  {
    names: ['--extra-repository'],
    value: 'LINE',
    repeatable: true,
    pattern: /^deb +(?:\[.*\] +)?\S+:\S+ +\S.*$/,
    summary: 'Give the chroots this sources.list line too; may be repeated.',
  },
  {
    names: ['--extra-package'],
    value: 'PATH',
    repeatable: true,
    summary: 'Offer the chroots this .deb, or directory of them; may be repeated.',
  },
  { names: ['--build-options'], value: 'WORDS', summary: 'DEB_BUILD_OPTIONS for the build.' },
  { names: ['--time-limit'], value: '90s|30m|6h', pattern: DURATION, summary: "For all of one package's checks." },
  {
    names: ['--reverse-limit'],
    value: 'N',
    pattern: /^\d{1,6}$/,
    summary: 'Let reverse-builds build at most so many packages. Without it, more than 20 is a reason to skip it.',
  },
] as const satisfies readonly OwnOption[];

/** What the pushes take. */
export const PUSH_CHECK_OPTIONS = [
  {
    names: ['--check'],
    value: 'LIST',
    repeatable: true,
    form: 'optional',
    summary: 'First run these checks, as "dgit check" does, and tag nothing unless they pass.',
  },
  { names: ['--no-check'], summary: 'Run none, whatever the push-checks setting says.' },
] as const satisfies readonly OwnOption[];

export const CHECKING: CommandGroup = {
  title: 'Checking a package',
  commands: [
    withOwnOptions({
      name: 'check',
      operands: '[file]',
      summary: "Run Debian's checkers on HEAD, a .dsc or a .changes.",
      details:
        'lintian and desktop need no chroot. build, install and autopkgtest run in chroots that are made on first ' +
        'use, and need an ordinary user who has subordinate ids. debdiff compares the binaries with those in the ' +
        "archive, and provenance the origs with upstream's git. " +
        'reverse-builds, which "all" leaves out, builds what build-depends on the binaries, and reports what they break. ' +
        'The exit status is 1 if a check failed, and 2 if none failed but one could not run. No ref changes.',
      example: 'dgit check\ndgit check --checks=all --mirror=apt\ndgit check ../hello_2.10-3.dsc --format=sarif',
      optionGroups: ['Archive', 'Quilt'],
      options: [
        ...CHECK_OPTIONS,
        {
          names: ['--suite'],
          value: 'SUITE',
          pattern: /^\w[-+.~/\w]*$/,
          summary: "Build, install and compare in this suite. By default the package's own, or else unstable.",
        },
        {
          names: ['--format'],
          value: 'FORMAT',
          choices: ['summary', 'json', 'sarif', 'firehose'],
          summary: 'How to print the results.',
        },
        { names: ['--json'], summary: 'The same as --format=json.' },
        { names: ['--out'], value: 'DIR', summary: 'Put the logs here, and keep the built packages too.' },
      ],
      load: () => import('../../commands/check.ts'),
    }),
  ],
};
