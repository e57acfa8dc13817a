import { withOwnOptions, type CommandGroup } from '../command-spec.ts';

export const HOSTING: CommandGroup = {
  title: 'A local archive',
  commands: [
    withOwnOptions({
      name: 'archive init',
      operands: '<directory>',
      summary: 'Make an archive of your own, to clone from and push to.',
      details:
        'It is a signed apt archive with a git repository for each package. It is registered in your git and dput ' +
        'settings as a distro, and its suite names then lead to it. Run it again to add a suite, or after ' +
        'moving the directory.',
      example: 'dgit archive init ~/archive --distro acme --suite acme-stable --suite acme-next',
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
  ],
};
