import type { CommandGroup } from '../command-spec.ts';

export const UPLOADING: CommandGroup = {
  title: 'Uploading',
  commands: [],
};
