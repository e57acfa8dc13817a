import { withOwnOptions, type CommandGroup, type CommandSpec } from '../command-spec.ts';

function setup(name: string, summary: string, details?: string): CommandSpec {
  return { name, summary, details, example: `dgit ${name}`, load: () => import('../../commands/setup.ts') };
}

export const FETCHING: CommandGroup = {
  title: 'Getting a package',
  commands: [
    {
      name: 'clone',
      operands: '<package> [suite] [directory]',
      summary: 'Make a git repository of a source package.',
      details:
        'The work is on the branch dgit/SUITE, with patches applied, and the origs are beside the new directory. ' +
        'A directory given without a suite must start with . or /. The suite may be a list, such as stable,-security. ' +
        'The clone remembers --mirror, with its suite, and --keyring.',
      example: 'dgit clone hello sid\ndgit clone --mirror=apt hello bookworm',
      optionGroups: ['Archive'],
      load: () => import('../../commands/clone.ts'),
    },
    {
      name: 'fetch',
      afterRecovery: 'goes-on',
      operands: '[suite]',
      summary: "Update the archive's view of the package, dgit/dgit/SUITE.",
      details:
        "It also downloads the origs. The suite is by default that of a dgit/SUITE branch, else the changelog's, " +
        'else that of the default-suite setting.',
      example: 'dgit fetch bookworm,-security',
      optionGroups: ['Archive'],
      load: () => import('../../commands/fetch.ts'),
    },
    withOwnOptions({
      name: 'pull',
      afterRecovery: 'ends',
      operands: '[suite|file.dsc]',
      summary: 'Take an upload into the current branch.',
      details:
        'The result is their package with your changes since the newest version that both changelogs have, in the ' +
        "branch's own layout. Your patches are rebased after theirs, and those that they have taken are dropped. At a " +
        'conflict, resolve it with git, and continue.',
      example: 'dgit pull\ndgit pull -d debian trixie\ndgit pull ../hello_2.10-5.dsc',
      optionGroups: ['Archive', 'Quilt'],
      options: [
        {
          names: ['--base'],
          value: 'VERSION|COMMIT|FILE.dsc',
          summary: 'Merge from this base: your changes are all that came after it.',
        },
        {
          names: ['--require-valid-signature'],
          summary: 'Stop unless a trusted key has signed the .dsc that is named.',
        },
        { names: ['--continue'], summary: 'Go on after you have resolved a conflict and staged the result.' },
        { names: ['--abort'], summary: 'Give up at a conflict, and return to your branch.' },
      ],
      load: () => import('../../commands/pull.ts'),
    }),
    {
      name: 'checkout',
      afterRecovery: 'ends',
      operands: '<suite>',
      summary: 'Switch to the branch dgit/SUITE.',
      details: 'A missing branch is made from dgit/dgit/SUITE, which is fetched only if it is missing too.',
      example: 'dgit checkout bookworm',
      optionGroups: ['Archive'],
      load: () => import('../../commands/checkout.ts'),
    },
    withOwnOptions({
      name: 'download-unfetched-origs',
      summary: "Download the origs of the changelog's upstream version.",
      details:
        "They are those of the changelog's suite, or else of any suite. Those that are there already are checked. " +
        'The exit status is 3 if the mirror lacks some, 4 if the archive has none, and 5 if it has rival ones.',
      example: 'dgit download-unfetched-origs --write-sha256sums=../origs.sha256',
      optionGroups: ['Archive'],
      options: [
        {
          names: ['--write-sha256sums'],
          value: 'FILE',
          summary: "Write the origs' checksums for sha256sum -c, even if some cannot be downloaded.",
        },
      ],
      load: () => import('../../commands/download-unfetched-origs.ts'),
    }),
    {
      name: 'update-vcs-git',
      afterRecovery: 'goes-on',
      operands: '[suite] [git-fetch-options...]',
      summary: "Point the remote vcs-git at the package's Vcs-Git, and fetch it.",
      details:
        'The field is read from sid by default, or from debian/control for the suite ".". A final - skips the fetch.',
      example: 'dgit update-vcs-git . --prune',
      optionGroups: ['Archive'],
      passesThrough: true,
      load: () => import('../../commands/update-vcs-git.ts'),
    },
    setup(
      'setup-new-tree',
      'Set up this repository as clone would.',
      'It does what setup-useremail, setup-mergechangelogs, setup-mergeseries and setup-gitattributes do, unless settings of those names are false.',
    ),
    setup(
      'setup-useremail',
      'Set user.name and user.email here.',
      "They come from the distro's user-name and user-email settings, else from DEBFULLNAME and DEBEMAIL.",
    ),
    setup('setup-mergechangelogs', 'Have git merge debian/changelog with dpkg-mergechangelogs.'),
    setup('setup-mergeseries', 'Have git merge debian/patches/series as a list of patches.'),
    setup('setup-gitattributes', "Stop the package's .gitattributes from changing checked-out files."),
    {
      name: 'archive-api-query',
      operands: '<path>',
      summary: "Print a reply of the archive's query service.",
      example: 'dgit archive-api-query dsc_in_suite/sid/hello',
      optionGroups: ['Archive'],
      load: () => import('../../commands/archive-api-query.ts'),
    },
    {
      name: 'clone-dgit-repos-server',
      operands: '<directory>',
      summary: "Clone the source code that the distro's git server runs.",
      example: 'dgit clone-dgit-repos-server server',
      optionGroups: ['Archive'],
      load: () => import('../../commands/repos-server-source.ts'),
    },
    {
      name: 'print-dgit-repos-server-source-url',
      summary: 'Print the URL that clone-dgit-repos-server uses.',
      example: 'dgit print-dgit-repos-server-source-url',
      optionGroups: ['Archive'],
      load: () => import('../../commands/repos-server-source.ts'),
    },
  ],
};
