// Faults of every kind, several to a push, at steps chosen by a seed. DGIT_TEST_SEEDS=100 runs more of them.
import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LocalArchive } from '../support/local-archive.ts';
import { readyToPush, script, TREE } from '../support/pushing.ts';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, diff, release, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';
import { ftpQueue } from '../support/upload-queue.ts';

/** A program that a push runs, and a pattern for its arguments. */
const STEPS = [
  ['dpkg-genchanges', '*'],
  ['debsign', '*'],
  ['git', '*" push "*'],
  ['git', '*" update-ref "*'],
  ['git', '*" read-tree "*'],
  ['dput', '*.changes*'],
  ['dput', '*.changes*'],
  ['reprepro', '*include*'],
] as const;

const FAULT = fc.record({
  kind: fc.constantFrom('kill', 'fail', 'full disk', 'cut', 'rival push', 'nmu', 'lagging nmu'),
  step: fc.constantFrom(...STEPS),
  when: fc.constantFrom('before', 'after'),
});
const RUNS = fc.array(fc.array(FAULT, { minLength: 1, maxLength: 2 }), { minLength: 2, maxLength: 3 });

function seed(version: string, suite: string) {
  const source = new SourcePackage({ version, suite }).patch(
    'readme.patch',
    diff('README', UPSTREAM.README, 'Patched.\n'),
  );
  if (version === '1.0-1') return source;
  source.debian.changelog = `${changelogEntry(version, { suite })}\n${changelogEntry('1.0-1', { suite })}`;
  source.debian.THEIRS = 'An NMU.\n';
  return source;
}

/** Debian's server, an FTP queue, and an archive that takes what is queued only at the end. */
async function remoteWorld() {
  const { box, distro } = readyToPush();
  const queue = await ftpQueue(box);
  box.run(['cp', '-a', 'aq', 'aq.before']);
  box.run(['cp', '-a', 'mirror', 'mirror.before']);
  distro.include(seed('1.0-1.1', 'sid').write(box, 'nmu'));
  box.run(['sh', '-c', 'for d in aq mirror; do mv $d $d.after && mv $d.before $d; done']);
  return {
    box,
    suite: 'sid',
    queue,
    nmu: 'cp -a mirror.after/. mirror && cp -a aq.after/. aq',
    pool: 'mirror/pool/main/e/ex',
    clearQueue: () => distro.incoming().forEach((name) => rmSync(box.path('incoming', name))),
    published: () => distro.publish(),
    branch: () => box.git(distro.repository(), 'rev-parse', 'dgit/sid'),
  };
}

function localWorld() {
  const box = sandbox();
  makeKey(box);
  const archive = new LocalArchive(box);
  archive.add(seed('1.0-1', 'local').write(box, 'seed'));
  box.write('work/.keep', '');
  box.dgit('work', 'clone', 'ex', 'local');
  box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
  release(box, TREE, '1.0-2', { suite: 'local' });
  return {
    box,
    suite: 'local',
    queue: undefined,
    nmu: `${DGIT} archive add archive ${seed('1.0-1.1', 'local').write(box, 'nmu')}`,
    pool: 'archive/mirror/pool/main/e/ex',
    clearQueue() {},
    published() {
      box.write('got/.keep', '');
      archive.aptGet('got', 'update');
      archive.aptGet('got', '--download-only', 'source', 'ex');
      return 'got/ex_1.0-2.dsc';
    },
    branch: () => box.git('archive/git/ex.git', 'rev-parse', 'dgit/local'),
  };
}

/** Puts scripts in the programs' places for one run. Each fault strikes once. */
function inject(box: Sandbox, faults: { step: readonly string[]; when: string; action: string }[]) {
  rmSync(box.path('scripts'), { recursive: true, force: true });
  for (const program of new Set(faults.map(({ step }) => step[0]))) {
    const at = (moment: string) =>
      faults.flatMap(({ step, when, action }, index) =>
        step[0] === program && when === moment
          ? [
              `case " $* " in ${step[1]}) if mkdir ${box.path(`scripts/${index}`)} 2>/dev/null; then ${action}; fi;; esac`,
            ]
          : [],
      );
    script(
      box,
      program,
      [...at('before'), `/usr/bin/${program} "$@"; status=$?`, ...at('after'), 'exit $status'].join('\n'),
    );
  }
  return { PATH: `${box.path('scripts')}:${box.env.PATH}` };
}

const SEEDS = Array.from({ length: Number(process.env.DGIT_TEST_SEEDS ?? 4) }, (_, index) => index + 1);

test.each(SEEDS)('seed %i ends with the signed upload, once, or with a way to go on', async (number) => {
  const world = number % 2 ? localWorld() : await remoteWorld();
  const { box, suite, queue } = world;
  const [runs] = fc.sample(RUNS, { seed: number, numRuns: 1, unbiased: true });
  box.run(['cp', '-a', 'work', 'rival']);
  box.git('rival/ex', 'reset', '--hard', 'HEAD~2');
  box.commit('rival/ex', 'A rival change', { 'debian/THEIRS': 'A push.\n' });
  release(box, 'rival/ex', '1.0-1.1', { suite });

  // There is one other upload at most, as two could collide with each other.
  const other = (command: string) =>
    `(cd ${box.root} && mkdir begun && export PATH=${box.env.PATH} && ${command} && touch overtaken) >/dev/null 2>&1 </dev/null`;
  const actions = {
    kill: 'kill -KILL 0',
    fail: 'exit 1',
    // From here on, every write to a file fails, in the push and all that it starts.
    'full disk': 'ulimit -f 0; prlimit --pid "$PUSH" --fsize=0',
    cut: ':',
    'rival push': other(`(cd rival/ex && ${DGIT} --dput=${queue ? 'true' : 'dput'} push-source)`),
    nmu: other(world.nmu),
    'lagging nmu': other(`${world.nmu} && rm ${world.pool}/ex_1.0-1.1*`),
  };
  const push = (env = {}, ...options: string[]) =>
    box.attempt(['setsid', '--wait', 'sh', '-c', 'export PUSH=$$; exec "$@"', 'sh', DGIT, ...options, 'push-source'], {
      cwd: TREE,
      env,
    });

  const story = [JSON.stringify(runs)];
  let last;
  for (const faults of runs) {
    if (faults.some(({ kind }) => kind === 'cut')) queue?.fail('cut', '.tar.xz');
    // No client can see an upload that arrives while its own dput is running.
    const possible = faults.filter(({ kind, step }) => !/nmu|rival/.test(kind) || !/dput|reprepro/.test(step[0]));
    last = push(
      inject(
        box,
        possible.map((each) => ({ ...each, action: actions[each.kind] })),
      ),
    );
    story.push(last.output);
    if (last.stdout.includes('dgit ok')) break;
  }
  // With no further fault, the user does as told.
  let cleared = 0;
  for (let tries = 0; tries < 3 && !last!.stdout.includes('dgit ok'); tries++) {
    const told = tries > 0 ? last!.stderr : '';
    if (told.includes(' dcut ')) [cleared] = [queue!.count('.changes'), world.clearQueue()];
    last = push({}, ...(told.includes('--force-uploading-again') ? ['--force-uploading-again'] : []));
    story.push(last.output);
    if (box.exists('overtaken')) break;
  }

  const why = story.join('\n-----\n');
  if (box.exists('overtaken')) {
    // Ours lacks debian/THEIRS, so it must not have been uploaded.
    expect([last!.status, last!.stderr], why).toEqual([
      255,
      expect.stringMatching(/dgit (?:pull|fetch)|dgit changelog --increment|--overwrite=/),
    ]);
    expect(queue?.count('.changes') ?? Number(box.exists(`${world.pool}/ex_1.0-2.dsc`)), why).toBe(cleared);
    return;
  }
  expect(last!.status, why).toBe(0);
  if (queue) expect(queue.count('.changes') - cleared, why).toBe(1);
  const dsc = world.published();
  expect(box.read(dsc), why).toBe(box.read('work/ex_1.0-2.dsc'));
  box.run(['gpg', '--verify', dsc]);
  expect(box.read(dsc), why).toContain(`\nDgit: ${world.branch()} `);
  expect(box.unpackedTree(dsc), why).toBe(box.git(TREE, 'rev-parse', `${world.branch()}^{tree}`));
});
