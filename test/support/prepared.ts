// Set-ups that many tests share are made once in a run, and each test gets a copy of its own.
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdtempSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { Sandbox } from './isolation.ts';

interface Manifest {
  /** Of the sandbox in which the set-up was made. */
  root: string;
  env: Sandbox['env'];
  /** The text files and the symlinks that name the root. */
  files: string[];
  links: string[];
  workTrees: string[];
  result: unknown;
}

function store(directory: string, make: (box: Sandbox) => unknown) {
  const box = new Sandbox();
  try {
    const result = make(box);
    box.stopAgent();
    const list = (...argv: string[]) => box.attempt(argv).stdout.split('\n').filter(Boolean);
    const manifest: Manifest = {
      root: box.root,
      env: box.env,
      files: list('grep', '-rlIF', box.root, '.'),
      links: list('find', '.', '-lname', `${box.root}*`),
      workTrees: list('find', '.', '-path', '*/.git/index').map((index) => dirname(dirname(index))),
      result,
    };
    const draft = mkdtempSync(`${directory}-`);
    box.run(['cp', '-a', '.', join(draft, 'files')]);
    writeFileSync(join(draft, 'manifest.json'), JSON.stringify(manifest));
    try {
      renameSync(draft, directory);
    } catch (error) {
      // Another worker may have been quicker.
      if (!existsSync(directory)) throw error;
    }
  } finally {
    box.dispose();
  }
}

/**
 * Leaves the sandbox as `make` would, and gives its result, which must be plain data. `key` tells all that `make`
 * depends on. The first test gets a copy too, so that their order makes no difference. In a sandbox that has been used,
 * and outside a run of the tests, `make` is simply called.
 */
export function prepared<Result>(box: Sandbox, key: string, make: (box: Sandbox) => Result): Result {
  const setUps = process.env.DGIT_TEST_SET_UPS;
  if (setUps === undefined || !box.isFresh()) return make(box);
  const directory = join(setUps, createHash('sha1').update(`${process.umask()} ${key}`).digest('hex'));
  if (!existsSync(directory)) store(directory, make);

  const text = readFileSync(join(directory, 'manifest.json'), 'utf8');
  const { root } = JSON.parse(text) as Manifest;
  const moved = (content: string) => content.replaceAll(root, box.root);
  const { env, files, links, workTrees, result } = JSON.parse(moved(text)) as Manifest;
  box.run(['cp', '-a', `${directory}/files/.`, '.']);
  Object.assign(box.env, env);
  for (const path of files) box.write(path, moved(box.read(path)));
  for (const link of links.map((path) => box.path(path))) {
    const target = moved(readlinkSync(link));
    rmSync(link);
    symlinkSync(target, link);
  }
  // An index knows its files by inode.
  for (const tree of workTrees) box.git(tree, 'update-index', '-q', '--unmerged', '--refresh');
  return result as Result;
}
