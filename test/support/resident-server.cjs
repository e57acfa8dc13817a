// The far end of resident.ts: runs bin/dgit once for each line of one FIFO, and writes each exit status to another.
const { subscribe } = require('node:diagnostics_channel');
const fs = require('node:fs');
const path = require('node:path');
const vm = require('node:vm');

const [, , program, requestsPath, repliesPath] = process.argv;
const [requests, replies] = [fs.openSync(requestsPath, 'r'), fs.openSync(repliesPath, 'w')];

function remembered(make) {
  const made = new Map();
  return (key, ...more) => made.get(key) ?? made.set(key, make(key, ...more)).get(key);
}

// Only the reading and compiling of the chunks are shared. Each run evaluates them anew, and so has its own variables.
const compile = remembered((filename, source, options) => new vm.Script(source, options).runInThisContext());
const forLoader = {
  // The bytecode was made under other flags, so V8 would pass over it.
  'node:fs': { existsSync: () => false, readFileSync: remembered(fs.readFileSync) },
  'node:vm': {
    Script: function (source, options) {
      this.runInThisContext = () => compile(options.filename, source, options);
    },
  },
};
const loader = vm.compileFunction(fs.readFileSync(program, 'utf8').replace(/^#!/, '//'), ['require', '__dirname']);
const programRequire = require('node:module').createRequire(program);

function start() {
  const unused = new Map(Object.entries(forLoader));
  loader((name) => {
    const module = unused.get(name) ?? programRequire(name);
    unused.delete(name);
    return module;
  }, path.dirname(program));
}

const children = [];
subscribe('child_process', (message) => children.push(message.process));

const emitters = [process, process.stdout, process.stderr];
const listeners = () =>
  emitters.flatMap((emitter) =>
    emitter.eventNames().flatMap((name) => emitter.rawListeners(name).map((listener) => ({ emitter, name, listener }))),
  );
const openFiles = () => fs.readdirSync('/proc/self/fd').length;
const idle = () => new Promise((resolve) => process.once('beforeExit', resolve));

function nextRequest() {
  const buffer = Buffer.allocUnsafe(1 << 14);
  const parts = [];
  while (parts.at(-1)?.at(-1) !== 0x0a) {
    const length = fs.readSync(requests, buffer);
    if (length === 0) process.exit();
    parts.push(Buffer.from(buffer.subarray(0, length)));
  }
  return JSON.parse(Buffer.concat(parts).toString());
}

/** Does what the end of a process does: its exit handlers run, and its children's pipes close. */
async function run({ args, cwd, env, umask }) {
  const ours = new Set(listeners().map(({ listener }) => listener));
  for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
  Object.assign(process.env, env);
  process.argv = [process.execPath, program, ...args];
  process.umask(umask);
  process.chdir(cwd);
  start();
  await idle();
  process.emit('exit', process.exitCode);
  for (const { emitter, name, listener } of listeners()) if (!ours.has(listener)) emitter.off(name, listener);
  for (const stream of children.splice(0).flatMap((child) => child.stdio ?? [])) stream?.destroy();
  await new Promise(setImmediate);
}

async function serve() {
  // Node opens a spare descriptor along with its first pipe.
  require('node:child_process').spawn('true');
  await idle();
  const openAtFirst = openFiles();
  for (;;) {
    await run(nextRequest());
    // What is still open could be a lock, which only a real exit releases.
    if (openFiles() > openAtFirst) process.exit();
    fs.writeSync(replies, `${process.exitCode}\n`);
  }
}

void serve();
