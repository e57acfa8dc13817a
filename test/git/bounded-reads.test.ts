import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';

test('a blob over the bound gives only its size, and the reads around it are not disturbed', async () => {
  const box = sandbox();
  const { objects } = await box.repository(box.init('repository'));
  const [small, large] = [objects.write('blob', 'small'), objects.write('blob', Buffer.alloc(300_000, 'x'))];
  const read = () => Promise.all([small, large, small].map((id) => objects.readBlobWithin(id, 5)));
  const kept = { size: 5, content: Buffer.from('small') };
  expect(await read()).toEqual([kept, { size: 300_000 }, kept]);
  await objects.flushAll();
  expect(await read()).toEqual([kept, { size: 300_000 }, kept]);
});
