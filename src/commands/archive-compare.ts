import { DgitError, usageError } from '../system/error.ts';
import { abbreviateList } from '../system/reporter.ts';
import { compareSuite } from '../workflows/archive/compare/compare.ts';
import { comparisonText } from '../workflows/archive/compare/text.ts';
import { type Invocation, withoutChatter } from './invocation.ts';
import { fetchRequest, hostOf } from './requests.ts';

interface Own {
  readonly suite: string | undefined;
  readonly against: string | undefined;
  readonly json: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { operands, options, own, reporter } = invocation;
  const [directory = '', ...named] = operands;
  const { suite, against } = own;
  if (!against) throw usageError(invocation, 'archive compare needs --against=SUITE');
  if (against.includes(',')) throw usageError(invocation, '--against takes one suite, and not a list');
  const packages = [...named, ...(options.package === undefined ? [] : [options.package])];
  const request = { directory, suite, against, packages, fetch: fetchRequest(invocation) };
  const comparison = await compareSuite(hostOf(withoutChatter(invocation)), request);
  for (const { package: name, warnings, error } of comparison.packages) {
    for (const warning of warnings) reporter.warn(`${name}: ${warning}`);
    if (error) reporter.warn(`${name}: ${[error.message, error.hint ?? []].flat().join('\n')}`);
  }
  invocation.print(own.json ? `${JSON.stringify(comparison, undefined, 2)}\n` : comparisonText(comparison));
  const failed = comparison.packages.flatMap(({ package: name, error }) => (error ? name : []));
  if (failed.length === 0) return;
  throw new DgitError(`the comparison is incomplete for ${abbreviateList(failed)}`, {
    hint: 'The warnings above say why. To try only some packages again, name them after the directory.',
  });
}
