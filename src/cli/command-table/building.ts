import type { CommandGroup, CommandSpec } from '../command-spec.ts';

const BUILDER = {
  operands: '[arguments...]',
  optionGroups: ['Build', 'Quilt', 'Programs'],
  passesThrough: true,
} as const;

const OPTIONS_FIRST = "dgit's own options go before the command's name.";

function pbuilderLike(name: string): CommandSpec {
  return {
    ...BUILDER,
    name,
    afterRecovery: 'goes-on',
    summary: `Build the source package, then the binaries in a chroot with ${name}.`,
    details:
      `The arguments go to dpkg-buildpackage in the chroot; use --${name}:OPTION for ${name} itself. ` +
      `The result is one _multi.changes. ${OPTIONS_FIRST}`,
    example: `dgit ${name} -j4`,
    load: () => import('../../commands/build.ts'),
  };
}

export const BUILDING: CommandGroup = {
  title: 'Building',
  commands: [
    {
      name: 'build-source',
      afterRecovery: 'goes-on',
      summary: 'Build the source package and a _source.changes from HEAD.',
      details:
        'It runs quilt-fixup first, and fails unless the package would unpack to exactly the commit. ' +
        'One commit always gives the same bytes.',
      example: 'dgit build-source',
      optionGroups: BUILDER.optionGroups,
      load: () => import('../../commands/build.ts'),
    },
    {
      ...BUILDER,
      name: 'build',
      afterRecovery: 'goes-on',
      summary: 'Build the source package, then the binaries here with dpkg-buildpackage.',
      details: `The arguments go to dpkg-buildpackage, and the results to the parent directory. ${OPTIONS_FIRST}`,
      example: 'dgit -wg build -b',
      load: () => import('../../commands/build.ts'),
    },
    {
      ...BUILDER,
      name: 'sbuild',
      afterRecovery: 'goes-on',
      summary: 'Build the source package, then the binaries in a chroot with sbuild.',
      details: `The arguments go to sbuild. The result is one _multi.changes. ${OPTIONS_FIRST}`,
      example: 'dgit sbuild -A',
      load: () => import('../../commands/build.ts'),
    },
    pbuilderLike('pbuilder'),
    pbuilderLike('cowbuilder'),
    {
      ...BUILDER,
      name: 'gbp-build',
      afterRecovery: 'goes-on',
      summary: 'Build the source package, then the binaries with git-buildpackage.',
      details:
        'The arguments go to gbp buildpackage, which also makes the orig if there is none. ' +
        `The quilt mode is gbp unless the command line or the quilt-mode-gbp setting names another. ${OPTIONS_FIRST}`,
      example: 'dgit gbp-build --git-pristine-tar',
      load: () => import('../../commands/build.ts'),
    },
    {
      name: 'clean',
      afterRecovery: 'goes-on',
      summary: 'Clean the work tree, in the way that --clean chooses.',
      details: "By default it runs the package's own clean target, and then checks for untracked files.",
      example: 'dgit -wg clean',
      optionGroups: ['Build', 'Quilt'],
      load: () => import('../../commands/clean.ts'),
    },
    {
      name: 'print-dpkg-source-ignores',
      summary: 'Print the options that make dpkg-source leave out .git and nothing else.',
      example: 'dpkg-buildpackage $(dgit print-dpkg-source-ignores)',
      load: () => import('../../commands/print-dpkg-source-ignores.ts'),
    },
  ],
};
