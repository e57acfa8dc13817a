import { expect, onTestFinished, test } from 'vitest';
import type { Entry } from '../../../src/qa/rebuild/report/entries.ts';
import { writePage } from '../../../src/qa/rebuild/report/page.ts';
import type { Finding } from '../../../src/qa/results.ts';
import { startChromium } from '../../support/chromium.ts';
import { until } from '../../support/rebuilding.ts';
import { sandbox } from '../../support/sandbox.ts';

const MARKUP = '</script><!--<script><img src=x onerror="window.ran=1"><u>&amp;';

function entry(i: number): Entry {
  const [name, check] = [`pkg${String(i >> 1).padStart(5, '0')}`, i % 2 ? 'lintian' : 'build'] as const;
  const status = i % 10 === 0 ? 'failed' : i % 100 === 1 ? 'error' : i % 100 === 3 ? 'skipped' : 'passed';
  const tag = i % 50 === 0 ? 'test-failure' : 'compiler-error';
  return {
    package: name,
    version: `1.${i % 97}-1`,
    check,
    status,
    findings:
      status === 'failed' ? [{ check, severity: 'error', tag, message: `no symbol_${i}_`, file: 'a.c', line: 7 }] : [],
    nothingToCheck: i % 200 === 3 || undefined,
    upload: i === 5 ? 'five_arm64.changes' : undefined,
    seconds: i === 777 ? 9000 : i % 300,
    log: `logs/${name}+#?/${check}.log`,
    group: i < 1000 ? 'first' : 'rest',
    worker: 'here',
    finishedAt: '',
    baseline: { version: '1', status: i % 1000 === 0 ? 'passed' : status },
    change: i % 1000 === 0 ? 'regression' : undefined,
  };
}

test('the page charts, filters and searches 40,000 rows, and shows markup as text', async () => {
  const box = sandbox();
  const entries = Array.from({ length: 40_000 }, (_, i) => entry(i));
  const notes = Array<Finding>(60).fill({ check: 'build', severity: 'info', tag: 'note', message: '' });
  const findings = [
    ...notes,
    { check: 'build', severity: 'error', tag: MARKUP, message: MARKUP, file: MARKUP, logs: ['more.log'] } as const,
  ];
  entries[0] = { ...entries[0], reason: MARKUP, findings };
  box.write('out/logs/pkg00000+#?/build.log', '<u>a log</u>');
  writePage(box.path('out'), entries, MARKUP, 'now');
  const browser = await startChromium(box);
  onTestFinished(() => browser.stop());
  const count = async () => (await browser.texts('#count'))[0];
  const names = () => browser.texts('#rows td:first-child');

  await browser.open('out/index.html');
  expect(await browser.texts('#totals button')).toEqual(['35,200 passed', '4,000 failed', '400 error', '400 skipped']);
  const [passed, failed] = (await browser.evaluate(
    "[...document.querySelector('.bar').children].map((part) => part.offsetWidth)",
  )) as number[];
  expect(passed / failed).toBeCloseTo(4, 0);
  expect([await count(), (await names()).length]).toEqual(['1 to 200 of 40,000', 200]);

  await browser.click('#rows summary');
  await until(async () => (await browser.texts('#rows li')).length > 0);
  const items = await browser.texts('#rows li');
  expect([items[0], items.at(-1)]).toEqual([`error: ${MARKUP} ${MARKUP} ${MARKUP}`, '11 more are in results.json']);
  expect(await browser.texts('h1')).toEqual([MARKUP]);
  expect(await browser.evaluate("[window.ran ?? 0, document.querySelectorAll('img, u').length]")).toEqual([0, 0]);

  await browser.click('#next');
  expect([await count(), (await names())[0]]).toEqual(['201 to 400 of 40,000', 'pkg00100']);
  await browser.click('.bar .failed');
  expect(await count()).toBe('1 to 200 of 4,000');
  await browser.choose('#group', 'first');
  expect(await count()).toBe('1 to 100 of 100');
  await browser.click('#changes .regression');
  expect(await count()).toBe('1 to 40 of 40');
  await browser.click('#changes .error');
  expect(await count()).toBe('1 to 200 of 600');
  await browser.click('#totals .passed');
  await browser.type('#q', 'five_arm64');
  expect(await browser.texts('#rows td:first-child small')).toEqual(['five_arm64.changes']);
  await browser.click('#tags button');
  expect(await count()).toBe('1 to 200 of 3,200');
  await browser.type('#q', 'A.C:7 symbol_39990_');
  expect(await names()).toEqual(['pkg19995']);
  await browser.type('#q', 'nothing like it');
  expect(await count()).toBe('No results');
  await browser.open('out/index.html', '#sort=time&check=lintian');
  await until(async () => (await names())[0] === 'pkg00388');
  expect(browser.complaints).toEqual([]);

  await browser.type('#q', 'pkg00000');
  await browser.choose('#check', 'build');
  expect(
    await browser.evaluate("[...document.querySelectorAll('#rows a')].map((a) => a.getAttribute('href'))"),
  ).toEqual(['build.log', 'more.log'].map((name) => `./logs/pkg00000%2B%23%3F/${name}`));
  await browser.click('#rows a');
  await until(async () => (await browser.texts('pre').catch(() => []))[0] === '<u>a log</u>');
});
