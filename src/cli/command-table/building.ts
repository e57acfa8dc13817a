import type { CommandGroup } from '../command-spec.ts';

export const BUILDING: CommandGroup = {
  title: 'Building binaries',
  commands: [],
};
