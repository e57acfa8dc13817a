import { resolve } from 'node:path';
import { formatFirehose } from '../qa/formats/firehose.ts';
import { formatSarif } from '../qa/formats/sarif.ts';
import { formatSummary } from '../qa/formats/summary.ts';
import { type CheckResult, overallOutcome } from '../qa/results.ts';
import { usageError } from '../system/error.ts';
import { checkFile, checkHead } from '../workflows/check/check.ts';
import { type CheckOwn, checkSettingsRequest, chosenChecks, EXIT_STATUS } from './check-options.ts';
import { type Invocation, withoutChatter } from './invocation.ts';
import { fixupRequest, hostOf, layoutRequest, sourceRequest } from './requests.ts';

const FORMATS = {
  summary: formatSummary,
  json: (results: readonly CheckResult[]): string => `${JSON.stringify({ version: 1, results }, undefined, 2)}\n`,
  sarif: formatSarif,
  firehose: formatFirehose,
};

interface Own extends CheckOwn {
  readonly suite: string | undefined;
  readonly format: keyof typeof FORMATS | undefined;
  readonly json: boolean;
  readonly out: string | undefined;
}

export async function run(invocation: Invocation<Own>): Promise<number> {
  const { own, options, programs } = invocation;
  const [file] = invocation.operands;
  const checks = chosenChecks(own);
  const format = own.format ?? (own.json ? 'json' : 'summary');
  if (own.json && format !== 'json') throw usageError(invocation, `--json contradicts --format=${format}`);
  if (file === undefined && options.includeDirty)
    throw usageError(invocation, 'check looks at HEAD, so --include-dirty is not supported');

  const host = hostOf(format === 'summary' ? invocation : withoutChatter(invocation));
  const outputDirectory = own.out === undefined ? undefined : resolve(programs.cwd, own.out);
  const request = { checks, settings: checkSettingsRequest(invocation), suite: own.suite, outputDirectory };
  const results = await (file === undefined
    ? checkHead(host, request, {
        ...layoutRequest(invocation),
        ...fixupRequest(invocation),
        ...sourceRequest(invocation),
      })
    : checkFile(host, request, resolve(programs.cwd, file)));
  invocation.print(FORMATS[format](results));
  return EXIT_STATUS[overallOutcome(results)];
}
