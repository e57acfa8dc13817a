import { printable } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { diagnose, type Diagnosis } from '../workflows/doctor.ts';
import type { Invocation } from './invocation.ts';
import { takeSigningChoice } from './signing-options.ts';

function render({ state, topic, finding, fix }: Diagnosis): string {
  const lines = [`${topic}: ${finding}`, fix].filter(Boolean).join('\n');
  return `${state.padEnd(6)}${printable(lines).replaceAll('\n', '\n      ')}\n`;
}

export async function run(invocation: Invocation): Promise<void> {
  const { host, signing } = takeSigningChoice(invocation);
  const diagnoses = await diagnose(host, { suites: invocation.operands[0], signing });
  invocation.print(diagnoses.map(render).join(''));
  const gaps = diagnoses.filter(({ state }) => state === 'gap').length;
  if (gaps === 0) return;
  throw new DgitError(gaps === 1 ? 'there is 1 gap' : `there are ${gaps} gaps`, {
    hint: 'Do what is shown under each, and run "dgit doctor" again.',
  });
}
