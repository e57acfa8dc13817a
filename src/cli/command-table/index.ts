import type { CommandGroup, CommandSpec } from '../command-spec.ts';
import { BUILDING } from './building.ts';
import { CHANGELOG } from './changelog.ts';
import { CHECKING } from './checking.ts';
import { FETCHING } from './fetching.ts';
import { FORGE } from './forge.ts';
import { GENERAL } from './general.ts';
import { HOSTING } from './hosting.ts';
import { IMPORTING } from './importing.ts';
import { MAINTAINING } from './maintaining.ts';
import { PATCHING } from './patching.ts';
import { REBUILDING } from './rebuilding.ts';
import { TEAM } from './team.ts';
import { UPLOADING } from './uploading.ts';

export const COMMAND_GROUPS: readonly CommandGroup[] = [
  FETCHING,
  FORGE,
  IMPORTING,
  MAINTAINING,
  PATCHING,
  CHANGELOG,
  BUILDING,
  CHECKING,
  UPLOADING,
  HOSTING,
  TEAM,
  REBUILDING,
  GENERAL,
];

export const COMMANDS: readonly CommandSpec[] = COMMAND_GROUPS.flatMap(({ commands }) => commands);
