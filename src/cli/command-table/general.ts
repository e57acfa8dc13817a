import type { CommandGroup } from '../command-spec.ts';

export const GENERAL: CommandGroup = {
  title: 'About this program',
  commands: [
    {
      name: 'version',
      summary: 'Show the version.',
      example: 'dgit version',
      load: () => import('../../commands/version.ts'),
    },
  ],
};
