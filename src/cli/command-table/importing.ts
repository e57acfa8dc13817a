import type { CommandGroup } from '../command-spec.ts';

export const IMPORTING: CommandGroup = {
  title: 'Importing source packages',
  commands: [
    {
      name: 'import-dsc',
      operands: '<file.dsc> <branch>',
      summary: 'Turn a source package into a git branch.',
      details:
        'The branch must be new, unless it is written +branch, to overwrite it, or ..branch, to merge the import ' +
        'into it. If the .dsc names a commit in its Dgit field, that commit is fetched instead. The files of the ' +
        'package are linked into the build-products directory.',
      example: 'git init hello && cd hello\ndgit import-dsc ../hello_2.10-3.dsc main',
      optionGroups: ['Archive'],
      options: [{ names: ['--require-valid-signature'], summary: 'Stop unless a trusted key has signed the .dsc.' }],
      load: () => import('../../commands/import-dsc.ts'),
    },
  ],
};
