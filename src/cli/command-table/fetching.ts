import type { CommandGroup } from '../command-spec.ts';

export const FETCHING: CommandGroup = {
  title: 'Getting a package',
  commands: [],
};
