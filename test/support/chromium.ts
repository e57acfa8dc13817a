import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import type { Sandbox } from './isolation.ts';
import { until } from './rebuilding.ts';

const FLAGS =
  '--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update ' +
  '--disable-sync --disable-dev-shm-usage --remote-debugging-pipe --window-size=1280,900';

/** Headless Chromium with one tab, driven through the DevTools protocol on a pipe. */
export async function startChromium(box: Sandbox) {
  // Its own sandbox refuses to start as root.
  const asRoot = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
  const child = spawn('chromium', [...FLAGS.split(' '), ...asRoot, `--user-data-dir=${box.path('chromium')}`], {
    env: box.env,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'],
  });
  let [said, unread, lastId] = ['', '', 0];
  child.stderr!.on('data', (chunk) => (said += chunk));
  const ended = once(child, 'exit');
  const answers = new Map<number, (message: Record<string, Record<string, unknown>>) => void>();
  /** Exceptions, and whatever the page's security policy had to block. */
  const complaints: string[] = [];
  (child.stdio[4] as Readable).setEncoding('utf8').on('data', (chunk: string) => {
    const texts = (unread + chunk).split('\0');
    unread = texts.pop()!;
    for (const text of texts) {
      const message = JSON.parse(text);
      if (['Runtime.exceptionThrown', 'Log.entryAdded'].includes(message.method)) complaints.push(text);
      answers.get(message.id)?.(message);
    }
  });
  let sessionId: unknown;
  async function send(method: string, params = {}) {
    const answer = new Promise<Record<string, Record<string, unknown>>>((resolve) => answers.set(++lastId, resolve));
    (child.stdio[3] as Writable).write(`${JSON.stringify({ id: lastId, sessionId, method, params })}\0`);
    const message = await Promise.race([answer, ended.then(() => undefined)]);
    if (!message?.result || message.result.exceptionDetails)
      throw new Error(`${method}: ${JSON.stringify(message) ?? said}`);
    return message.result;
  }
  const { targetId } = await send('Target.createTarget', { url: 'about:blank' });
  ({ sessionId } = await send('Target.attachToTarget', { targetId, flatten: true }));
  await send('Runtime.enable');
  await send('Log.enable');

  async function evaluate(expression: string) {
    const { result } = await send('Runtime.evaluate', { expression, returnByValue: true });
    return (result as { value: unknown }).value;
  }
  const find = (selector: string) => `document.querySelector(${JSON.stringify(selector)})`;
  return {
    complaints,
    evaluate,
    send,
    async open(path: string, fragment = '') {
      const url = pathToFileURL(box.path(path)).href;
      await send('Page.navigate', { url: url + fragment });
      await until(() => evaluate(`location.href.startsWith("${url}") && document.readyState === 'complete'`));
    },
    texts: (selector: string) =>
      evaluate(`[...document.querySelectorAll(${JSON.stringify(selector)})].map((e) => e.textContent)`) as Promise<
        string[]
      >,
    click: (selector: string) => evaluate(`${find(selector)}.click()`),
    async type(selector: string, text: string) {
      await evaluate(`${find(selector)}.focus(); ${find(selector)}.select()`);
      await send('Input.insertText', { text });
    },
    choose: (selector: string, value: string) =>
      evaluate(
        `${find(selector)}.value = "${value}"; ${find(selector)}.dispatchEvent(new Event('input', { bubbles: true }))`,
      ),
    async stop() {
      child.kill();
      await once(child, 'close');
    },
  };
}
