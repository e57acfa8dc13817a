import { withOwnOptions, type CommandGroup } from '../command-spec.ts';

export const IMPORTING: CommandGroup = {
  title: 'Importing source packages',
  commands: [
    withOwnOptions({
      name: 'import-dsc',
      afterRecovery: 'ends',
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
    }),
    withOwnOptions({
      name: 'import-dscs',
      afterRecovery: 'goes-on',
      operands: '<file.dsc> <more...>',
      summary: 'Turn many versions of a source package into one history.',
      details:
        'The last operand is the branch, written as for import-dsc. The versions are imported from the lowest to the ' +
        'highest, and joined as if each had been fetched in turn. With ..branch, those that are not newer than the ' +
        "branch's are left out. If one fails, the branch stays as it was.",
      example: 'git init hello && cd hello\ndgit import-dscs ../hello_*.dsc main',
      optionGroups: ['Archive'],
      options: [{ names: ['--require-valid-signature'], summary: 'Stop unless a trusted key has signed each .dsc.' }],
      load: () => import('../../commands/import-dscs.ts'),
    }),
    withOwnOptions({
      name: 'new',
      operands: '<tarball> [directory]',
      summary: 'Start a package from an upstream tarball.',
      details:
        "It makes a git repository with the tarball imported and debmake's templates committed, and puts the orig " +
        "beside it. The package's name and version come from the tarball's name, unless -p and --version give them.",
      example: 'dgit new ~/Downloads/frob-1.2.tar.gz\ncd frob && dgit build',
      options: [
        { names: ['--package', '-p'], value: 'PACKAGE', summary: 'The name of the source package.' },
        { names: ['--version'], value: 'VERSION', summary: 'The upstream version.' },
        {
          names: ['--suite'],
          value: 'NAME',
          summary: 'What the changelog targets, which may be UNRELEASED. By default the suite that clone would use.',
        },
        {
          names: ['--binaryspec'],
          value: 'SPEC',
          summary: 'The binary packages and their types, for debmake, as in "libfrob1,libfrob-dev" or ":python3".',
        },
      ],
      load: () => import('../../commands/new.ts'),
    }),
  ],
};
