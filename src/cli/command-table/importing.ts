import type { CommandGroup } from '../command-spec.ts';

export const IMPORTING: CommandGroup = {
  title: 'Importing source packages',
  commands: [],
};
