import { once } from 'node:events';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { onTestFinished } from 'vitest';
import type { Sandbox } from './sandbox.ts';

// In a thread of its own, because the sandbox blocks this one while a program runs.
const SERVER = `
const fs = require('node:fs');
const net = require('node:net');
const { once } = require('node:events');
const { parentPort, workerData: { incoming, faultFile, logFile } } = require('node:worker_threads');
const listen = (server) => once(server.listen(0, '127.0.0.1'), 'listening').then(() => server.address().port);
const server = net.createServer(async (control) => {
  const say = (text) => control.write(text + '\\r\\n');
  control.on('error', () => {});
  fs.appendFileSync(logFile, 'connected\\n');
  say('220 Ready');
  let received;
  for await (const line of require('node:readline').createInterface({ input: control }).on('error', () => {})) {
    const [verb, name] = line.split(' ');
    if (verb === 'PASV') {
      const data = net.createServer();
      received = once(data, 'connection').then(([socket]) => (data.close(), socket.toArray())).catch(() => []);
      const port = await listen(data);
      say('227 Passive (127,0,0,1,' + (port >> 8) + ',' + (port & 255) + ')');
    } else if (verb !== 'STOR') {
      say({ USER: '331 Password', PASS: '230 Welcome', CWD: '250 Done', QUIT: '221 Goodbye' }[verb] ?? '200 Done');
    } else if (fs.existsSync(incoming + '/' + name)) {
      say('553 Could not create file.');
    } else {
      say('150 Send it');
      const whole = Buffer.concat(await received);
      const [fault, ending] = fs.readFileSync(faultFile, 'utf8').split(' ');
      const strikes = ending !== undefined && name.endsWith(ending);
      fs.writeFileSync(incoming + '/' + name, strikes && fault === 'cut' ? whole.subarray(0, whole.length >> 1) : whole);
      fs.appendFileSync(logFile, name + '\\n');
      if (!strikes) say('226 Stored');
      else return fs.writeFileSync(faultFile, ''), control.destroy();
    }
  }
});
listen(server).then((port) => parentPort.postMessage(port));
`;

/** Makes the distro `test` upload into `incoming/` by FTP. Like Debian's queue, it never overwrites a file. */
export async function ftpQueue(box: Sandbox) {
  const [faultFile, logFile] = [box.write('ftp-fault', ''), box.write('ftp.log', '')];
  const worker = new Worker(SERVER, { eval: true, workerData: { incoming: box.path('incoming'), faultFile, logFile } });
  onTestFinished(async () => {
    await worker.terminate();
  });
  const [port] = await once(worker, 'message');
  box.append(
    'home/.dput.cf',
    `[queue]\nmethod = ftp\nfqdn = 127.0.0.1:${port}\nincoming = /\nlogin = anonymous\nallow_dcut = 1\n`,
  );
  box.git('.', 'config', '--global', 'dgit-distro.test.upload-host', 'queue');
  box.env.USER = 'tester';
  return {
    /** The connection drops during the next file whose name has this ending: half way, or just before the answer. */
    fail(fault: 'cut' | 'unanswered', ending: string) {
      box.write(faultFile, `${fault} ${ending}`);
    },
    /** How many files whose names have this ending it has stored. */
    count: (ending: string) => box.read(logFile).split(`${ending}\n`).length - 1,
  };
}

const DPUT_NG = fileURLToPath(new URL('../../node_modules/.cache/dput-ng', import.meta.url));

/** Puts dput-ng, which scripts/test unpacks, in dput's place. It is given none of its profiles for Debian's queues. */
export function useDputNg(box: Sandbox) {
  mkdirSync(box.path('dput-ng'));
  // It looks for its own data in ./skel, when it is not installed.
  symlinkSync(`${DPUT_NG}/usr/share/dput-ng`, box.path('dput-ng/skel'));
  for (const part of ['metas', 'profiles/DEFAULT.json'])
    cpSync(`${DPUT_NG}/etc/dput.d/${part}`, box.path('home/.dput.d', part), { recursive: true });
  box.write('home/.dput.d/profiles/queue.json', JSON.stringify({ valid_commands: ['rm'] }));
  for (const name of ['dput', 'dcut']) {
    const run = `PYTHONPATH=${DPUT_NG}/usr/lib/python3/dist-packages exec ${DPUT_NG}/usr/bin/${name} "$@"`;
    box.write(`dput-ng/${name}`, `#!/bin/sh\ncd ${box.path('dput-ng')} && ${run}\n`, 0o755);
  }
  box.env.PATH = `${box.path('dput-ng')}:${box.env.PATH}`;
}
