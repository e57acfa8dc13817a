import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';
import type { Sandbox } from './sandbox.ts';

/**
 * An HTTP status; half of the body and then a hang-up or silence; the whole body despite a Range; a body with no
 * length and no end; or a redirect.
 */
export type Fault = number | 'cut' | 'stall' | 'no-ranges' | 'endless' | { redirect: string };

// In a thread of its own, because the sandbox blocks this one while a program runs.
const SERVER = `
const fs = require('node:fs');
const { parentPort, workerData: { root, faultsFile, logFile, tls } } = require('node:worker_threads');
const server = require(tls ? 'node:https' : 'node:http').createServer(tls ?? {}, (request, response) => {
  const { method, url, headers } = request;
  fs.appendFileSync(logFile, [method, url, headers.range].filter(Boolean).join(' ') + '\\n');
  const path = decodeURIComponent(new URL(url.replace(/^\\/+/, '/'), 'http://127.0.0.1').pathname);
  const faults = JSON.parse(fs.readFileSync(faultsFile, 'utf8'));
  const fault = faults[path]?.shift();
  fs.writeFileSync(faultsFile, JSON.stringify(faults));
  const refuse = (status, more) => response.writeHead(status, { 'Content-Length': 0, ...more }).end();
  if (typeof fault === 'number') return refuse(fault);
  if (fault === 'endless') {
    const send = () => response.write(Buffer.alloc(1 << 16, 'x'), (error) => error || setImmediate(send));
    return send();
  }
  if (fault?.redirect) return refuse(302, { Location: fault.redirect });
  if (!fs.statSync(root + path, { throwIfNoEntry: false })?.isFile()) return refuse(404);

  const whole = fs.readFileSync(root + path);
  const from = fault === 'no-ranges' ? 0 : Number(/bytes=(\\d+)-/.exec(headers.range ?? '')?.[1] ?? 0);
  const body = whole.subarray(from);
  const range = from ? { 'Content-Range': 'bytes ' + from + '-' + (whole.length - 1) + '/' + whole.length } : {};
  response.writeHead(from ? 206 : 200, { 'Content-Length': body.length, ...range });
  if (fault === 'cut') response.write(body.subarray(0, body.length >> 1), () => response.destroy());
  else if (fault === 'stall') response.flushHeaders();
  else response.end(body);
});
server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
`;

/** Serves the sandbox over loopback for as long as the current test lasts. */
export async function serve(box: Sandbox, tls?: { key: string; cert: string }) {
  const [faultsFile, logFile] = [box.write('web-faults.json', '{}'), box.write('web.log', '')];
  const worker = new Worker(SERVER, { eval: true, workerData: { root: box.root, faultsFile, logFile, tls } });
  onTestFinished(async () => {
    await worker.terminate();
  });
  const [port] = await once(worker, 'message');
  return {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`,
    /** The next requests for `path` meet these faults, one each. */
    fail(path: string, ...faults: Fault[]) {
      box.write(faultsFile, JSON.stringify({ ...JSON.parse(box.read(faultsFile)), [path]: faults }));
    },
    /** Those since the last call, as `METHOD PATH [RANGE]`. */
    requests() {
      const lines = box.read(logFile).split('\n').filter(Boolean);
      box.write(logFile, '');
      return lines;
    },
  };
}
