import type { CommandModule } from '../commands/invocation.ts';
import type { OptionGroup } from './option-table.ts';
import type { OwnOption, OwnValues } from './own-options.ts';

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
  /** Options that only it has. They reach it as `own`, if the entry is made by `withOwnOptions`. */
  readonly options?: readonly OwnOption[];
  /** Whether all that follows its name is an operand, options included, as for `build`. */
  readonly passesThrough?: boolean;
  /**
   * Set if it changes the repository that it runs in, and so takes the work tree's lock. Finishing its interrupted
   * operation `ends` the command, or else the command `goes-on`: it has more to do, or can simply be repeated.
   */
  readonly afterRecovery?: 'ends' | 'goes-on';
  /** Whether only programs run it, so that help leaves it out. */
  readonly hidden?: boolean;
  readonly load: () => Promise<CommandModule>;
}

/** The keys of a command's `Own` interface that its rows lack, or give another type. */
type Mismatched<Own, Given> = {
  [Key in keyof Own]-?: Key extends keyof Given ? (Given[Key] extends Own[Key] ? never : Key) : Key;
}[keyof Own];

type Agreement<Keys> = [Keys] extends [never] ? unknown : { readonly missingOrMistypedOptions: Keys };

/** An entry of the table that compiles only if its `options` give the command all that its `Own` interface names. */
export function withOwnOptions<const Rows extends readonly OwnOption[], Own>(
  spec: Omit<CommandSpec, 'options' | 'load'> & {
    readonly options: Rows;
    readonly load: () => Promise<CommandModule<Own>>;
  } & NoInfer<Agreement<Mismatched<Own, OwnValues<Rows>>>>,
): CommandSpec {
  // The parser fills `own` from these same rows, so the dispatcher need not know its type.
  return spec as CommandSpec;
}

export interface CommandGroup {
  readonly title: string;
  readonly commands: readonly CommandSpec[];
}
