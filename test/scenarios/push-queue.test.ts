import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { acceptUpload, fault, KILL, readyToPush, script, TREE, UPLOADED } from '../support/pushing.ts';
import { DGIT } from '../support/sandbox.ts';
import { ftpQueue, useDputNg } from '../support/upload-queue.ts';

describe.each(['dput', 'dput-ng'])('with %s', (program) => {
  async function readyToSend() {
    const { box, distro } = readyToPush();
    if (program === 'dput-ng') useDputNg(box);
    const queue = await ftpQueue(box);
    const failure = (...args: string[]) => {
      const { status, stdout, stderr } = box.attemptDgit(TREE, ...args, 'push-source');
      expect([status, stdout.includes('dgit ok')], stdout + stderr).toEqual([255, false]);
      return stderr;
    };
    /** Runs the dcut command of a message, and then does as the queue would. */
    const dcut = (message: string) => {
      const command = /^dgit: +dcut (.*)/m.exec(message)![1];
      // dput's dcut knows no port but 21, so it only writes its commands.
      const output = program === 'dput' ? `--output ${box.path('incoming/dcut.commands')}` : '';
      box.run(['sh', '-c', `dcut ${output} ${command}`], { cwd: TREE });
      const commands = distro.incoming().find((name) => name.endsWith('commands'))!;
      const names = [...box.read(`incoming/${commands}`).matchAll(/^ *rm --searchdirs (.*)/gm)].map(([, name]) => name);
      expect(names.toSorted()).toEqual(UPLOADED);
      for (const name of [commands, ...names]) rmSync(box.path('incoming', name), { force: true });
    };
    return { box, distro, queue, failure, dcut };
  }

  test('a file that was cut short, and is then skipped, fails the push until dcut has cleared the queue', async () => {
    const { box, distro, queue, failure, dcut } = await readyToSend();
    queue.fail('cut', '.tar.xz');
    expect(failure('--retry-schedule=0')).toContain('dcut');
    expect(queue.count('connected')).toBe(1);
    const message = failure();
    expect(message).toContain('did not send ex_1.0-2.dsc, ex_1.0-2.debian.tar.xz:');
    // dput has logged a success by now.
    expect(failure('--dput=false')).toContain('failed command: false');
    dcut(message);
    expect(box.dgit(TREE, 'push-source')).toContain('dgit ok');
    expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
  });

  test('a .changes that was sent is not sent again, though dput failed afterwards', async () => {
    const { box, distro, queue, failure } = await readyToSend();
    box.append('home/.dput.cf', 'post_upload_command = false\n');
    expect(failure('--retry-schedule=0')).toContain('will not be sent again');
    // The queue takes the files away before the archive lists them.
    box.run(['sh', '-c', 'mv incoming taken && mkdir incoming']);
    expect(box.dgit(TREE, 'push-source')).toMatch(/dput had sent this upload[^]*dgit ok/);
    expect([queue.count('.changes'), distro.incoming()]).toEqual([1, []]);
  });

  test('a .changes that may have arrived is sent again only on request', async () => {
    const { box, distro, queue, failure, dcut } = await readyToSend();
    queue.fail('unanswered', '.changes');
    expect(failure('--retry-schedule=0')).toContain('may have reached the queue');
    const message = failure();
    expect(message).toContain('dgit push-source --force-uploading-again');
    expect(queue.count('connected')).toBe(1);
    dcut(message);
    box.dgit(TREE, 'push-source', '--force-uploading-again');
    expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
  });

  test('a dput that outlives the push is waited for, and a simulation is no upload', async () => {
    const { box, distro, queue, failure } = await readyToSend();
    expect(failure('--dput:--simulate')).toContain('dput did not send ex_1.0-2_source.changes');
    const wait = `for i in $(seq 1000); do grep -q waiting ${box.path('said')} && break; sleep .1; done`;
    box.write('said', '');
    const orphan = fault(box, 'dput', '*', `(${wait}; real "$@") </dev/null & ${KILL}`);
    expect(box.attemptDgit(TREE, orphan, 'push-source').signal).toBe('SIGKILL');
    box.run([script(box, 'rerun', `exec "$@" >${box.path('said')}`), DGIT, 'push-source'], { cwd: TREE });
    expect(box.read('said')).toMatch(/waiting for the dput[^]*dput had sent this upload[^]*dgit ok/);
    expect(queue.count('.changes')).toBe(1);
    expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
  });
});

test('an upload that dput has logged by hand is not sent again, nor believed until the archive has it', () => {
  const { box, distro } = readyToPush();
  expect(box.attemptDgit(TREE, '--dput=false', 'push-source').status).toBe(255);
  box.run(['dput', 'test', 'work/ex_1.0-2_source.changes']);
  expect(box.attemptDgit(TREE, 'push-source').stderr).toContain('may have reached the queue');
  acceptUpload(distro);
  expect(box.dgit(TREE, '--dput=false', 'push-source')).toContain('the archive already has this upload');
});

test('dput is tried again by the schedule, and --batch leaves out the advice', () => {
  const { box, distro } = readyToPush();
  const tries = box.write('tries', '');
  const flaky = fault(box, 'dput', '*', `echo >>${tries}; [ $(wc -l <${tries}) = 5 ] || exit 1`);
  const { stderr } = box.attemptDgit(TREE, flaky, '--batch', '--retry-schedule=0,0', 'push-source');
  expect(box.read(tries)).toHaveLength(3);
  expect(stderr).toMatch(/Push failed, while uploading the package to the archive\.\n$/);
  expect(box.attemptDgit(TREE, flaky, '--retry-schedule=0,0,0', 'push-source').output).toMatch(
    /dgit ok[^]*again in 0 s/,
  );
  expect(box.read(tries)).toHaveLength(5);
  expect(acceptUpload(distro)).toBe(box.git(TREE, 'rev-parse', 'HEAD'));
});
