import type { CommandGroup } from '../command-spec.ts';

export const GENERAL: CommandGroup = {
  title: 'About this program',
  commands: [
    {
      name: 'doctor',
      operands: '[suite]',
      summary: 'Check the programs, key, identity and distro settings.',
      details:
        'It prints the fix for each gap, and fails if there is one. The suite is by default the one that ' +
        'fetch would use. No server is contacted.',
      example: 'dgit doctor\ndgit doctor -d ubuntu noble',
      load: () => import('../../commands/doctor.ts'),
    },
    {
      name: 'version',
      summary: 'Show the version.',
      example: 'dgit version',
      load: () => import('../../commands/version.ts'),
    },
  ],
};
