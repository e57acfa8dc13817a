import type { CommandGroup } from '../command-spec.ts';

export const PATCHING: CommandGroup = {
  title: 'Patches and the source package',
  commands: [],
};
