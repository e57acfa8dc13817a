import type { CommandGroup } from '../command-spec.ts';

export const HOSTING: CommandGroup = {
  title: 'A local archive',
  commands: [],
};
