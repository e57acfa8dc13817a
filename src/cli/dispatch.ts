import { Command, CommanderError, Help } from 'commander';
import { usageError } from '../system/error.ts';
import type { CommandSpec } from './command-spec.ts';
import { COMMAND_GROUPS } from './command-table/index.ts';
import { describeOption, describeOptionGroup, type OptionHelp } from './option-help.ts';

const TERM_WIDTH = 30;

function commanderCommand(spec: CommandSpec): Command {
  const command = new Command(spec.name).summary(spec.summary).helpOption(false).exitOverride();
  return spec.operands ? command.arguments(spec.operands) : command;
}

/** Has commander check the operands against the command's declaration, and then call `action`. */
export async function dispatch<T>(
  spec: CommandSpec,
  operands: readonly string[],
  action: () => Promise<T>,
): Promise<T | undefined> {
  let result: T | undefined;
  const command = commanderCommand(spec)
    .configureOutput({ outputError() {} })
    .action(async () => {
      result = await action();
    });
  try {
    await command.parseAsync(['--', ...operands], { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    throw usageError({ command: spec.name }, `${error.message.replace(/^error: /, '')}\nusage: ${usageLine(spec)}`);
  }
  return result;
}

function usageLine({ name, operands }: CommandSpec): string {
  return `dgit [options] ${name}${operands ? ` ${operands}` : ''}`;
}

function formatter(width: number): Help {
  const help = new Help();
  help.prepareContext({ helpWidth: width });
  return help;
}

function section(help: Help, title: string, rows: readonly OptionHelp[]): string[] {
  const items = rows.map(({ term, description }) =>
    term.length > TERM_WIDTH
      ? `  ${term}\n${help.formatItem('', TERM_WIDTH, description, help)}`
      : help.formatItem(term, TERM_WIDTH, description, help),
  );
  return help.formatItemList(`${title}:`, items, help);
}

export function generalHelp(width: number): string {
  const help = formatter(width);
  const groups = COMMAND_GROUPS.flatMap(({ title, commands }) =>
    section(
      help,
      title,
      commands.filter(({ hidden }) => !hidden).map(({ name, summary }) => ({ term: name, description: summary })),
    ),
  );
  return [
    'usage: dgit [options] COMMAND [arguments]\n\nTreat a Debian archive as a git repository.\n',
    ...groups,
    ...section(help, 'General options', describeOptionGroup('General')),
    'For the options of a command, and an example: dgit COMMAND --help\n',
  ].join('\n');
}

export function commandHelp(spec: CommandSpec, width: number): string {
  const help = formatter(width);
  const groups = [...(spec.optionGroups ?? []), 'General' as const];
  return [
    `usage: ${usageLine(spec)}\n`,
    `${help.boxWrap(spec.details ? `${spec.summary} ${spec.details}` : spec.summary, width)}\n`,
    `Example:\n${spec.example.replace(/^/gm, '  ')}\n`,
    ...section(help, 'Options', (spec.options ?? []).map(describeOption)),
    ...groups.flatMap((group) => section(help, `${group} options`, describeOptionGroup(group))),
  ].join('\n');
}
