// Whatever a parser is given, it has a result or a `DgitError`. CONTRIBUTING.md says how to search for longer.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DgitError } from '../../src/system/error.ts';
import { sandbox } from '../support/sandbox.ts';
import { damaged, stretched, textOf } from './mutations.ts';
import { type Parser, PARSERS } from './parsers.ts';

const { FUZZ_RUNS, FUZZ_SEED = '1' } = process.env;
const runs = Number(FUZZ_RUNS ?? 400);
/** Long inputs cost more, so there are fewer of them. */
const longRuns = Math.ceil(runs / 40);
/** At this size, time that grows with its square is many seconds. The second is within the limits on a line. */
const LONG_SIZES = [150_000, 30_000];
/** Only a search by hand looks at the time. In the suite, a hang meets the time-out. */
const SUSPECT_CPU_SECONDS = FUZZ_RUNS ? 0.15 : Infinity;
/** Of the time, for eight times the size. The square would be 64. */
const MOST_GROWTH = 28;

async function reader({ read }: Parser) {
  const box = sandbox();
  const surroundings = { box, repository: await box.repository(box.init('repository')) };
  return (text: string) => read(Buffer.from(text, 'latin1'), surroundings);
}

async function cpuSecondsOf(read: () => unknown): Promise<number> {
  const before = process.cpuUsage();
  try {
    await read();
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
  }
  return process.cpuUsage(before).user / 1e6;
}

test.each(Object.entries(PARSERS))(
  '%s: its samples are read, and what is made of them is read or refused',
  { timeout: 240_000 + 100 * runs },
  async (_, parser) => {
    const read = await reader(parser);
    for (const sample of parser.samples) await read(sample);
    const cost = (text: string) => cpuSecondsOf(() => read(text));
    const seed = Number(FUZZ_SEED);
    await fc.assert(
      fc.asyncProperty(damaged(parser), async (text) => {
        await cost(text);
      }),
      { seed, numRuns: runs },
    );
    const long = fc.asyncProperty(stretched(parser), fc.constantFrom(...LONG_SIZES), async (stretch, size) => {
      const text = textOf(stretch, size);
      if ((await cost(text)) < SUSPECT_CPU_SECONDS) return;
      // The first reading may have paid for compiling, or for another input's garbage.
      const [again, smaller] = [await cost(text), await cost(textOf(stretch, size / 8))];
      expect(Math.min(again, await cost(text))).toBeLessThan(Math.max(MOST_GROWTH * smaller, SUSPECT_CPU_SECONDS));
    });
    await fc.assert(long, { seed, numRuns: longRuns, endOnFailure: true });
  },
);
