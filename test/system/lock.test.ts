import { expect, test } from 'vitest';
import { withLock } from '../../src/system/lock.ts';
import { sandbox } from '../support/sandbox.ts';

test('a second holder is told, and waits for the first', async () => {
  const box = sandbox();
  const events: string[] = [];
  let second: Promise<unknown> | undefined;
  await withLock(
    box.programs(),
    box.path('lock'),
    () => events.push('first waits'),
    async () => {
      await new Promise((busy) => {
        second = withLock(
          box.programs(),
          box.path('lock'),
          () => busy(events.push('second waits')),
          async () => events.push('second runs'),
        );
      });
      events.push('first ends');
    },
  );
  await second;
  expect(events).toEqual(['second waits', 'first ends', 'second runs']);
});
