import { withOwnOptions, type CommandGroup } from '../command-spec.ts';

export const FORGE: CommandGroup = {
  title: "The maintainers' repository",
  commands: [
    withOwnOptions({
      name: 'vcs clone',
      operands: '<package|url|path> [directory]',
      summary: "Clone the repository that a package's maintainers share.",
      details:
        "For a package, that is its Vcs-Git field in the archive. gbp's short forms salsa:PATH, github:PATH and " +
        'vcs-git:PACKAGE work too. The Debian branch is checked out, and the upstream and pristine-tar branches are tracked.',
      example: 'dgit vcs clone hello\ndgit vcs clone salsa:debian/sl ./sl',
      optionGroups: ['Archive'],
      options: [
        { names: ['--suite'], value: 'SUITE', summary: "Read the package's Vcs-Git field in this suite." },
        { names: ['--branch'], value: 'BRANCH', summary: 'Check out this branch, whatever Vcs-Git and gbp.conf name.' },
      ],
      load: () => import('../../commands/vcs-clone.ts'),
    }),
    {
      name: 'vcs pull',
      afterRecovery: 'ends',
      operands: '[remote]',
      summary: 'Fast-forward the Debian, upstream and pristine-tar branches from the forge.',
      details:
        'They need not be checked out, and missing ones are made. One that has diverged is left as it is, and the ' +
        'command then fails. The remote is by default the one that the branch tracks, or else origin.',
      example: 'dgit vcs pull',
      load: () => import('../../commands/vcs-pull.ts'),
    },
    {
      name: 'vcs push',
      afterRecovery: 'goes-on',
      operands: '[remote]',
      summary: "Send those branches and the releases' tags to the forge.",
      details:
        'It is one atomic push, and never forced. The whole branch goes, with any work that is not yet released.',
      example: 'dgit push-source && dgit vcs push',
      load: () => import('../../commands/vcs-push.ts'),
    },
  ],
};
