import { expect, test } from 'vitest';
import { findProof } from '../../src/packaging/proof/proof.ts';
import { readRevision } from '../../src/packaging/revision.ts';
import { gbpRepository, README_PATCH } from '../support/gbp-repository.ts';
import { prepared } from '../support/prepared.ts';
import { MAIN, packageOf, TREE } from '../support/pulling.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { release } from '../support/source-package.ts';

const shell = (box: Sandbox, script: string) => box.run(['sh', '-ec', script], { cwd: TREE });
const NOT_UPLOADED = `echo '*.log' >>.gitignore; mkdir -p debian/source; echo files >debian/.gitignore; : >debian/source/local-patch-header`;

interface Release {
  format?: string;
  version?: string;
  /** Shell commands that make the tagged commit, and those that then change the directory that is built. */
  inGit?: string;
  inUpload?: string;
  options?: string;
}

/** A tagged commit, and as `upload` the import of what plain dpkg-source builds from it. */
function released({ format, version = '1.0-1', inGit = ':', inUpload = ':', options = '' }: Release) {
  const box = sandbox();
  prepared(box, `released ${format} ${version}`, (original) => {
    const source = packageOf({ versions: [version], format, upstream: { '.gitignore': '*.o\n' } });
    gbpRepository(original, TREE, { source });
  });
  shell(
    box,
    `${NOT_UPLOADED}; ${inGit}; git add -Af; git commit -qm Release; git tag -f debian/${version}
    mkdir ../build; tar xf ../ex_1.0.orig.tar.gz -C ../build --strip-components=1; git archive HEAD | tar x -C ../build
    ${version.includes('-') ? '' : 'rm ../ex_1.0.orig.tar.gz'}
    (cd ../build; ${inUpload}; cd ..; dpkg-source ${options} -b build)`,
  );
  box.dgit(TREE, 'import-dsc', `../ex_${version}.dsc`, 'refs/heads/upload');
  return box;
}

async function verdict(box: Sandbox) {
  const workspace = await box.workspace(TREE);
  const upload = box.git(TREE, 'rev-parse', 'upload');
  const { proof, difference } = await findProof(workspace, { head: await readRevision(workspace), upload });
  return proof?.kind ?? difference?.paths.join(' ') ?? 'none';
}

const APPLY = 'patch -sp1 <debian/patches/readme.patch';
const BARE = `git rm -rqf . ':!debian'`;
const [DIFF, NATIVE] = [{ format: '1.0' }, { format: '3.0 (native)', version: '1.0' }];

test.each<[string, Release, string]>([
  ['unapplied', {}, 'tagged'],
  ['applied', { inGit: APPLY }, 'tagged'],
  ['bare', { inGit: BARE }, 'tagged'],
  ['a change that dpkg-source made a patch of', { inGit: `echo >>${MAIN}`, options: '--auto-commit' }, 'tagged'],
  [
    'a file that the orig has, and git never had',
    { inGit: `git rm -q ${MAIN}; git tag -f upstream/1.0 $(git commit-tree -m U $(git write-tree))` },
    'tagged',
  ],
  [
    '1.0, whose diff has no modes',
    { ...DIFF, inGit: 'echo : >debian/run; chmod +x debian/run; : >debian/empty', options: '-i' },
    'tagged',
  ],
  ['native', { ...NATIVE, inGit: 'echo "ci export-ignore" >.gitattributes; echo >ci' }, 'tagged'],
  ['a changed file', { inUpload: 'echo >>debian/rules' }, 'debian/rules'],
  ['a removed file', { inGit: 'echo >debian/docs', inUpload: 'rm debian/docs' }, 'debian/docs'],
  ['an uncommitted change', { inUpload: `echo >>${MAIN}`, options: '--auto-commit' }, MAIN],
  ['a .gitignore of its own', { ...DIFF, inUpload: 'echo more >>.gitignore' }, '.gitignore'],
  ['a new file, native', { ...NATIVE, inUpload: 'echo >new' }, 'new'],
])('an upload beside its tag: %s', async (_, how, expected) => {
  expect(await verdict(released(how))).toBe(expected);
});

test("a bare branch's tag is no proof of an upload with another patch", async () => {
  const box = released({ inGit: BARE, inUpload: `echo >>${MAIN}`, options: '--auto-commit' });
  expect(await verdict(box)).toBe(MAIN);
});

test('a tag counts under any of its names, but only where its work was kept', async () => {
  const box = released({});
  shell(box, `git tag tagged debian/1.0-1; git tag -d debian/1.0-1`);
  expect(await verdict(box)).toBe('none');
  shell(box, 'git tag release-1.0-1 tagged');
  box.commit(TREE, 'Name the tags', { 'debian/gbp.conf': '[DEFAULT]\ndebian-tag = release-%(version)s\n' });
  expect(await verdict(box)).toBe('tagged');

  // The branch has since changed its layout.
  shell(box, `git tag test/1.0-1 tagged; ${APPLY}; git commit -qam Apply; git config dgit.default.quilt-mode linear`);
  expect(await verdict(box)).toBe('tagged');

  shell(box, 'git reset -q --hard tagged^');
  box.commit(TREE, 'Other work', { 'debian/patches/readme.patch': `Forwarded: no\n${README_PATCH}` });
  release(box, TREE, '1.0-2');
  expect(await verdict(box)).toBe('none');
  shell(box, 'git merge -q --no-edit -s ours tagged');
  expect(await verdict(box)).toBe('none');
  shell(box, 'git reset -q --hard HEAD^; git merge -q --no-edit tagged');
  expect(await verdict(box)).toBe('tagged');
});
