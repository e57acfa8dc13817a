import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { lentChunks } from '../../src/system/lent-chunks.ts';

test.each([0, 1, 128 << 10, (384 << 10) + 1])('a slow reader gets all of %d bytes, in one buffer', async (size) => {
  const child = spawn('sh', ['-c', `seq 999999 | head -c ${size}`], { stdio: ['ignore', 'pipe', 'ignore'] });
  const closed = once(child, 'close');
  const [texts, buffers] = [[], new Set()];
  for await (const chunk of lentChunks(child.stdout)) {
    await sleep(20);
    texts.push(chunk.toString());
    buffers.add(chunk.buffer);
  }
  const expected = Array.from({ length: 99_999 }, (_, i) => `${i + 1}\n`).join('');
  expect(texts.join('')).toBe(expected.slice(0, size));
  expect([buffers.size, await closed]).toEqual([Math.min(size, 1), [0, null]]);
});

test('any other stream is read as usual', async () => {
  const chunks = [Buffer.from('one'), Buffer.from('two')];
  expect(await Readable.from(lentChunks(Readable.from(chunks))).toArray()).toEqual(chunks);
});
