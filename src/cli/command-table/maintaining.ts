import { withOwnOptions, type CommandGroup } from '../command-spec.ts';

export const MAINTAINING: CommandGroup = {
  title: 'Where things stand',
  commands: [
    withOwnOptions({
      name: 'status',
      summary: 'Show the state of the package, and the next command to type.',
      details:
        "It shows the version and suite, the tree's layout and the evidence for it, the patches and the commits that " +
        'are not yet patches, the origs, how HEAD stands to the archive as last fetched, and unfinished work. It ' +
        'uses no network and changes no ref.',
      example: 'dgit status',
      optionGroups: ['Quilt'],
      options: [{ names: ['--json'], summary: 'Print one JSON object, whose "version" is 1.' }],
      load: () => import('../../commands/status.ts'),
    }),
    withOwnOptions({
      name: 'diff',
      operands: '[version|suite]',
      summary: 'Show what an upload of HEAD would change.',
      details:
        "It compares the source package that HEAD would make, new patches included, with the archive's: by default " +
        "that of the changelog's suite as last fetched. For a suite that you name, the archive is asked. The result " +
        'applies with "patch -p1" to the old package as "dpkg-source -x" unpacks it. No ref changes.',
      example: 'dgit diff > ../fix.debdiff\ndgit diff 2.10-2 --stat',
      optionGroups: ['Archive', 'Quilt'],
      options: [
        { names: ['--stat'], summary: 'Only list the files, with the size of each change.' },
        {
          names: ['--no-apply-patches'],
          summary: 'Compare with the patches unapplied, as debdiff does, so that each change shows only in its patch.',
        },
      ],
      load: () => import('../../commands/diff.ts'),
    }),
    {
      name: 'undo',
      afterRecovery: 'ends',
      summary: 'Reverse the last command that changed local refs.',
      details:
        'The index and the files follow the checked-out branch, and staged changes that the command consumed are ' +
        'staged again. Run it again to go further back. It refuses where later commits or uncommitted work would ' +
        'be lost, and where a push was published or may have been.',
      example: 'dgit quilt-fixup\ndgit undo',
      load: () => import('../../commands/undo.ts'),
    },
  ],
};
