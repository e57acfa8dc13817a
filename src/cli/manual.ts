// The parts of the manual page that come from the command and option tables.
import type { CommandSpec } from './command-spec.ts';
import { COMMAND_GROUPS } from './command-table/index.ts';
import { describeOption, describeOptionGroup, type OptionHelp } from './option-help.ts';
import { OPTION_GROUPS } from './option-table.ts';

/** The tables hold plain text, in which no sign is markup. */
function plain(text: string): string {
  return text.replace(/[\\`*_[\]<>#~|&@]|:(?=\/\/)/g, '\\$&');
}

function definition({ term, description }: OptionHelp): string {
  return `* \`${term}\`:\n  ${plain(description)}\n`;
}

function describeCommand({ name, operands, summary, details, example, options, optionGroups }: CommandSpec): string {
  const shared = optionGroups?.length ? `See also the options under: ${optionGroups.join(', ')}.` : undefined;
  return [
    `### ${plain(['dgit', name, operands].filter(Boolean).join(' '))}\n`,
    `${plain([summary, details, shared].filter(Boolean).join(' '))}\n`,
    `\`\`\`\n${example}\n\`\`\`\n`,
    ...(options ?? []).map(describeOption).map(definition),
  ].join('\n');
}

/** Replaces `{{commands}}` and `{{options}}` in the page's Markdown. */
export function completeManual(template: string): string {
  const commands = COMMAND_GROUPS.flatMap((group) =>
    group.commands.filter(({ hidden }) => !hidden).map(describeCommand),
  );
  const options = OPTION_GROUPS.flatMap((group) => [`### ${group}\n`, ...describeOptionGroup(group).map(definition)]);
  return template.replace('{{commands}}', () => commands.join('\n')).replace('{{options}}', () => options.join('\n'));
}
