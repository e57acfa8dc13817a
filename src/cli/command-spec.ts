import type { CommandModule } from '../commands/invocation.ts';
import type { OptionGroup, OptionSyntax } from './option-table.ts';

export interface CommandSpec {
  /** One word, or two for a command in a family, such as `archive init`. */
  readonly name: string;
  /** In commander's notation, which also fixes how many there may be: `<package> [suite] [more...]`. */
  readonly operands?: string;
  /** One line, for the list of commands. */
  readonly summary: string;
  /** More, for the command's own help and the manual page. */
  readonly details?: string;
  readonly example: string;
  /** The shared options that matter to it, besides the general ones. */
  readonly optionGroups?: readonly OptionGroup[];
  /** Options that only it has. They reach it as `ownOptions`, under their first name. */
  readonly options?: readonly OptionSyntax[];
  /** Whether all that follows its name is an operand, options included, as for `build`. */
  readonly passesThrough?: boolean;
  /** Whether only programs run it, so that help leaves it out. */
  readonly hidden?: boolean;
  readonly load: () => Promise<CommandModule>;
}

export interface CommandGroup {
  readonly title: string;
  readonly commands: readonly CommandSpec[];
}
