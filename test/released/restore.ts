import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DGIT, sandbox, type Sandbox } from '../support/sandbox.ts';
import { TestDistro } from '../support/test-distro.ts';
import { RECORDED_IN, RECORDED_PROGRAM, RECORDED_SANDBOX, SETTINGS, SHOW_WORK_TREE, TREE } from './layout.ts';

export const DATA = fileURLToPath(new URL('data', import.meta.url));

/** The commits whose data is kept. */
export const RELEASES = readdirSync(DATA);

export function relocate(box: Sandbox, text: string) {
  return text.replaceAll(RECORDED_SANDBOX, box.root).replaceAll(RECORDED_PROGRAM, dirname(dirname(DGIT)));
}

/** Puts a recorded state into a sandbox, as if it had been written there. */
export function restore(release: string, state: string, box = sandbox()) {
  box.run([
    'tar',
    '--no-same-owner',
    '--strip-components=2',
    '-xmf',
    join(DATA, release, 'states.tar.xz'),
    `./${state}`,
  ]);
  // A signed file cannot be changed, and -I leaves out the databases.
  const { stdout } = box.attempt(['grep', '-rlIF', '--exclude=*.dsc', RECORDED_IN, '.']);
  for (const path of stdout.split('\n').filter(Boolean)) box.write(path, relocate(box, box.read(path)));
  for (const name of SETTINGS) {
    if (box.exists(`added/${name}`)) box.append(`home/${name}`, box.read(`added/${name}`));
  }
  return box;
}

export function importKey(box: Sandbox) {
  box.run(['gpg', '--batch', '--import', 'secret-key.gpg']);
}

/** For a state that was recorded with the distro `test`. Its server then knows only the recorded key. */
export function restoreWithDistro(release: string, state: string) {
  const box = sandbox();
  const distro = new TestDistro(box).withShortCuts();
  box.run(['gpg', '--batch', '--yes', '--delete-secret-and-public-key', distro.fingerprint]);
  importKey(restore(release, state, box));
  return { box, distro };
}

export function showWorkTree(box: Sandbox) {
  return box.run(['sh', '-ec', SHOW_WORK_TREE], { cwd: TREE });
}

/** The kinds of unfinished work that `dgit status` reports. */
export function unfinished(box: Sandbox) {
  const status: { unfinished: { kind: string }[] } = JSON.parse(box.dgit(TREE, 'status', '--json'));
  return status.unfinished.map(({ kind }) => kind);
}
