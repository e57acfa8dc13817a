import { PROGRAM_NAMES } from '../config/program-commands.ts';
import { OPTION_TABLE, type OptionGroup, type OptionSyntax } from './option-table.ts';

/** An option as help and the manual page show it. */
export interface OptionHelp {
  readonly term: string;
  readonly description: string;
}

export function describeOption({ names, value, form, choices, summary }: OptionSyntax): OptionHelp {
  const spell = (name: string): string => {
    if (value === undefined) return name;
    if (form === 'optional') return `${name}[=${value}]`;
    return form === 'joined' || !name.startsWith('--') ? name + value : `${name}=${value}`;
  };
  return {
    term: names.map(spell).join(', '),
    description: choices ? `${summary} One of: ${choices.join(' ')}` : summary,
  };
}

export function describeOptionGroup(group: OptionGroup): OptionHelp[] {
  const rows = OPTION_TABLE.filter((spec) => spec.group === group).map((spec) =>
    describeOption(spec.family ? { ...spec, names: [spec.family] } : spec),
  );
  const distinct = [...new Map(rows.map((row) => [row.term, row])).values()];
  return group === 'Programs'
    ? [...distinct, { term: 'PROGRAM', description: `One of: ${PROGRAM_NAMES.join(' ')}` }]
    : distinct;
}
