// Uploads by tag at the edge of what the service takes. Each starts from `readyToTag`.
import type { QuiltMode } from '../../src/quilt/mode.ts';
import { README_PATCH } from './gbp-repository.ts';
import type { Sandbox } from './sandbox.ts';
import { changelogEntry, diff, release, SourcePackage, UPSTREAM } from './source-package.ts';
import { shell, type TagLayout, TREE } from './tag2upload.ts';
import { file } from './tar.ts';
import type { TestDistro } from './test-distro.ts';

export interface TagUpload {
  layout: TagLayout;
  /** By default it is inferred. */
  quiltMode?: QuiltMode;
  extraItems?: string[];
  change: (box: Sandbox, distro: TestDistro) => unknown;
  /** What we say, where the upload is doomed. */
  refusal?: RegExp;
  /** The patches whose name or header the service words in its own way. */
  ownWords?: RegExp;
}

const commit = (files: Record<string, string | Buffer | null>) => (box: Sandbox) =>
  box.commit(TREE, 'Change it', files);
const run = (script: string) => (box: Sandbox) => shell(box, `${script}; git add -A; git commit -qm 'Change it'`);
const BINARY = Buffer.from([0, 1, 2, 0xff]);

/** Imports 2.0 as gbp would, and releases 2.0-1. */
function newUpstream(box: Sandbox, files: Record<string, string>, script = ':') {
  box.git(TREE, 'switch', '-q', 'upstream');
  shell(box, script);
  box.commit(TREE, 'New upstream version 2.0', files);
  shell(box, 'git tag -am 2.0 upstream/2.0; git switch -q master; git merge -q --no-edit upstream');
  release(box, TREE, '2.0-1');
}

/** Puts a package into the archive, as an upload without dgit. */
function publish(box: Sandbox, distro: TestDistro, version: string, edit?: (source: SourcePackage) => unknown) {
  const source = new SourcePackage({ version }).patch('readme.patch', README_PATCH);
  source.debian.changelog = `${changelogEntry(version)}\n${changelogEntry('1.0-1')}`;
  edit?.(source);
  distro.include(source.write(box, 'seed'));
}

const withPatch = (text: string) => ({
  'debian/patches/more.patch': `Subject: More\n\n${text}`,
  'debian/patches/series': 'readme.patch\nmore.patch\n',
});
const editChangelog = (edit: (text: string) => string) => (box: Sandbox) =>
  commit({ 'debian/changelog': edit(box.read(`${TREE}/debian/changelog`)) })(box);

const mergeTopic = (path: string) => (box: Sandbox) =>
  shell(
    box,
    `git switch -qc topic; echo a >${path}; git add .; git commit -qm A; git switch -q master
    echo b >B; git add B; git commit -qm B; git merge -q --no-edit topic`,
  );

/** Changes an upstream file, and then adds empty commits. */
function longAgo(box: Sandbox, commits: number) {
  const base = box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
  const empty = 'commit refs/heads/master\ncommitter Tester <t@example.org> 1700000000 +0000\ndata 4\nMore\n';
  box.run(['git', 'fast-import', '--quiet'], {
    cwd: TREE,
    input: `${empty}from ${base}\n${empty.repeat(commits - 1)}`,
  });
}

export const TAG_UPLOADS: Record<string, TagUpload> = {
  'an NMU that the changelog lacks': {
    layout: 'gbp',
    change: (box, distro) => publish(box, distro, '1.0-1.1'),
    refusal: /does not mention 1\.0-1\.1/,
  },
  "the archive's version is UNRELEASED in the changelog": {
    layout: 'gbp',
    change: editChangelog((text) => text.replace('(1.0-1) sid', '(1.0-1) UNRELEASED')),
    refusal: /unfinished \(UNRELEASED\) entry for 1\.0-1/,
  },
  'the archive has this version': {
    layout: 'gbp',
    change: (box, distro) => publish(box, distro, '1.0-2'),
    refusal: /archive already has 1\.0-2/,
  },
  'the archive has a higher version': {
    layout: 'linear',
    change: (box, distro) => publish(box, distro, '1.0-3'),
    refusal: /archive already has 1\.0-3/,
  },
  "the git server has this version's tag": {
    layout: 'gbp',
    change: (box, distro) =>
      shell(box, `git tag -am Old old HEAD^; git push -q '${distro.repository()}' old:refs/tags/archive/test/1.0-2`),
    refusal: /git server already has the tag archive\/test\/1\.0-2/,
  },
  "the archive's orig differs from the upstream tag": {
    layout: 'gbp',
    change(box, distro) {
      publish(box, distro, '2.0-0.1', (source) => source.upstream.push(file('NEWS', 'Theirs.\n')));
      release(box, TREE, '2.0-0.1');
      newUpstream(box, { NEWS: 'Ours.\n' });
    },
    refusal: /orig.*NEWS/s,
  },
  "the archive's orig has a file that git lacks": {
    layout: 'gbp',
    change(box, distro) {
      publish(box, distro, '2.0-0.1', (source) => source.upstream.push(file('configure', 'Generated.\n')));
      release(box, TREE, '2.0-0.1');
      newUpstream(box, {});
    },
    refusal: /configure \(not in git\).*dgit push-source/s,
  },
  "the archive's orig was made with export-subst": {
    layout: 'gbp',
    change(box, distro) {
      const attributes = 'VERSION export-subst\n';
      const files = [file('.gitattributes', attributes), file('VERSION', 'abc123\n')];
      publish(box, distro, '2.0-0.1', (source) => source.upstream.push(...files));
      release(box, TREE, '2.0-0.1');
      newUpstream(box, { '.gitattributes': attributes, VERSION: '$Format:%h$\n' });
    },
    refusal: /VERSION \(export-subst\).*dgit push-source/s,
  },
  "a bare branch's upstream tag differs from the archive's orig": {
    layout: 'baredebian',
    change: (box) =>
      shell(
        box,
        `git switch -q upstream; echo News >NEWS; git add NEWS; git commit -qm News
        git tag -fam 1.0 upstream/1.0; git push -qf origin upstream/1.0; git switch -q master`,
      ),
    refusal: /NEWS/,
  },
  'an upstream file is changed on a gbp branch': {
    layout: 'gbp',
    change: commit({ 'src/main.c': 'Changed.\n' }),
    refusal: /src\/main\.c/,
  },
  'a patch does not apply': {
    layout: 'gbp',
    change: commit(withPatch(diff('src/main.c', 'Other.\n', 'Changed.\n'))),
    refusal: /more\.patch/,
  },
  'a patch is listed but not applied on a linear branch': {
    layout: 'linear',
    quiltMode: 'linear',
    change: commit(withPatch(diff('NEWS', null, 'News.\n'))),
    refusal: /more\.patch/,
  },
  'a linear branch has merged a new upstream release': {
    layout: 'linear',
    change(box) {
      commit({ 'src/main.c': `${UPSTREAM['src/main.c']}Ours.\n` })(box);
      newUpstream(box, { NEWS: 'News.\n' });
    },
    refusal: /cannot be linear/,
  },
  'a linear branch changes a symlink': {
    layout: 'linear',
    change: run('ln -s README link'),
    refusal: /link/,
  },
  'a linear branch adds a binary file': {
    layout: 'linear',
    change: commit({ 'logo.png': BINARY }),
    refusal: /logo\.png/,
  },
  'a binary file in debian/ is not listed': {
    layout: 'gbp',
    change: commit({ 'debian/logo.png': BINARY }),
    refusal: /logo\.png/,
  },
  'debian/control names another source': {
    layout: 'gbp',
    change: run('sed -i "s/^Source: ex/Source: other/" debian/control'),
    refusal: /other/,
  },
  'debian/control cannot be parsed': {
    layout: 'native',
    change: run('echo "Build-Depends: a (" | sed -i "1r /dev/stdin" debian/control'),
    refusal: /Build-Depends/,
  },
  'a native package has a Debian revision': {
    layout: 'native',
    change: (box) => release(box, TREE, '1.2-1'),
    refusal: /revision/,
  },
  'debian/rules is not executable': {
    layout: 'gbp',
    change: run('chmod -x debian/rules'),
    refusal: /debian\/rules/,
  },
  'debian/files is committed': {
    layout: 'gbp',
    change: commit({ 'debian/files': 'ex_1.0-1_all.deb misc optional\n' }),
    refusal: /debian\/files/,
  },
  'tar-ignore leaves out a file': {
    layout: 'native',
    change: commit({ 'debian/source/options': 'tar-ignore = README\n' }),
    refusal: /README/,
  },
  'debian/source/local-options is committed': {
    layout: 'gbp',
    change: commit({ 'debian/source/local-options': 'unapply-patches\n' }),
    refusal: /local-options/,
  },
  'a submodule': {
    layout: 'native',
    change: (box) =>
      shell(box, 'mkdir lib; git update-index --add --cacheinfo 160000,$(git rev-parse HEAD),lib; git commit -qm Lib'),
    refusal: /submodule.*lib/s,
  },
  'the suite is unknown': {
    layout: 'gbp',
    change: editChangelog((text) => text.replace('sid', 'unstabel')),
    refusal: /unstabel/,
  },
  'the suite is UNRELEASED': {
    layout: 'gbp',
    change: editChangelog((text) => text.replace('sid', 'UNRELEASED')),
    refusal: /UNRELEASED/,
  },
  'attributes convert line ends in the orig that the service makes': {
    layout: 'gbp',
    change: (box) => newUpstream(box, { '.gitattributes': '*.bat eol=crlf\n', 'run.bat': 'run\n' }),
    refusal: /run\.bat \(line ends\).*dgit push-source/s,
  },
  'a patch that only GNU patch applies': {
    layout: 'gbp',
    change: commit(withPatch('--- a/src/main.c\n+++ b/src/main.c\n@@ -10 +10 @@\n-line 10\n+ten\n')),
    refusal: /git apply, which the service uses, refuses debian\/patches\/more\.patch/,
  },
  'a binary file in debian/ is not listed, on a linear branch': {
    layout: 'linear',
    change: commit({ 'debian/logo.png': BINARY }),
    refusal: /logo\.png/,
  },
  'a linear branch adds an empty file': { layout: 'linear', change: commit({ EMPTY: '' }), refusal: /new empty file/ },
  'a linear branch has merged a topic': {
    layout: 'linear',
    change: mergeTopic('A'),
    refusal: /merges two lines.*dgit quilt-fixup/s,
  },
  'a linear branch edits a patch after a new commit': {
    layout: 'linear',
    change(box) {
      box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
      run('sed -i "s/Say more/Say less/" debian/patches/readme.patch')(box);
    },
    refusal: /changes debian\/patches.*dgit quilt-fixup/s,
  },
  'a linear branch has a change a hundred commits back': {
    layout: 'linear',
    change: (box) => longAgo(box, 98),
    refusal: /only 99 commits.*dgit quilt-fixup/s,
  },
  'a linear branch renames a file to a name with a space': {
    layout: 'linear',
    change: run('git mv src/main.c "src/the main.c"'),
    refusal: /with a space.*dgit quilt-fixup/s,
  },
  "a linear branch's commit message quotes a diff": {
    layout: 'linear',
    change: (box) => box.commit(TREE, `Add news\n\n${diff('README', 'Old.\n', 'New.\n')}`, { NEWS: 'News.\n' }),
    refusal: /quotes a diff.*dgit quilt-fixup/s,
  },
  "a linear branch's series has no final newline": {
    layout: 'linear',
    change(box) {
      commit({ 'debian/patches/series': 'readme.patch' })(box);
      commit({ NEWS: 'News.\n' })(box);
    },
    refusal: /no final newline/,
  },
  '.pc is committed': { layout: 'gbp', change: commit({ '.pc/.version': '2\n' }), refusal: /git rm -r \.pc/ },
  'a bare branch has other files': {
    layout: 'baredebian',
    change: commit({ 'README.md': 'Packaging.\n' }),
    refusal: /README\.md beside debian/,
  },
  'extend-diff-ignore hides a change': {
    layout: 'gbp',
    change: commit({ 'src/main.c': 'Changed.\n', 'debian/source/options': 'extend-diff-ignore = main.c\n' }),
    refusal: /ignored by dpkg-source.*dgit push-source/s,
  },
  'the git server has a push that the changelog lacks, though the branch has merged it': {
    layout: 'native',
    change(box, distro) {
      shell(box, 'git switch -qc theirs HEAD^');
      release(box, TREE, '1.0.1');
      box.git(TREE, 'push', '-q', distro.repository(), 'HEAD:refs/dgit/sid');
      shell(box, 'git switch -q master; git merge -q --no-edit -s ours theirs');
    },
    refusal: /does not mention 1\.0\.1/,
  },
  'the tag has a critical item that is not known': {
    layout: 'native',
    extraItems: ['!urgent'],
    change() {},
    refusal: /!urgent is a critical item/,
  },

  'export attributes, in the orig that the service makes': {
    layout: 'gbp',
    change: (box) =>
      newUpstream(box, {
        '.gitattributes': 'VERSION export-subst\nci export-ignore\n',
        VERSION: '$Format:%h$\n',
        'ci/run': 'run\n',
      }),
  },
  "upstream's own tag has a debian/": {
    layout: 'baredebian',
    change(box) {
      box.git(TREE, 'switch', '-q', 'upstream');
      box.commit(TREE, 'Version 2.0', { 'debian/theirs': 'Theirs.\n' });
      shell(box, 'git tag v2.0; git switch -q master');
      release(box, TREE, '2.0-1');
    },
  },
  'a gbp branch changes .gitignore': {
    layout: 'gbp',
    change: commit({ '.gitignore': '.pc\n' }),
    ownWords: /auto-gitignore$/,
  },
  'a listed binary file': {
    layout: 'linear',
    change: commit({ 'logo.png': BINARY, 'debian/source/include-binaries': 'logo.png\n' }),
  },
  'a linear branch removes, renames and changes a mode': {
    layout: 'linear',
    change(box) {
      run('git mv src/main.c src/ex.c; chmod +x README')(box);
      box.commit(TREE, 'Drop the source\n\nNobody reads it.\n\nForwarded: no', {
        'src/ex.c': null,
        '.gitignore': '*.o\n',
      });
    },
  },
  'a linear branch has merged a topic that changes only debian/': { layout: 'linear', change: mergeTopic('debian/A') },
  'a linear branch has a change just within reach': { layout: 'linear', change: (box) => longAgo(box, 97) },
  'single-debian-patch': {
    layout: 'linear',
    change: commit({ NEWS: 'News.\n', 'debian/source/options': 'single-debian-patch\n' }),
  },
  'the mode single': {
    layout: 'linear',
    quiltMode: 'single',
    change: commit({ NEWS: 'News.\n' }),
    ownWords: /dgit-changes$/,
  },
  'the mode try-linear, after a merge': {
    layout: 'linear',
    quiltMode: 'try-linear',
    change: mergeTopic('A'),
    ownWords: /(?:auto-1\.0-2-.*|series)$/,
  },
  'the mode dpm': { layout: 'linear', quiltMode: 'dpm', change() {} },
  'the mode unapplied': { layout: 'gbp', quiltMode: 'unapplied', change() {} },
  'format 1.0, with a new orig': {
    layout: 'linear',
    change(box) {
      commit({ 'debian/source/format': '1.0\n', 'debian/source/options': '-sk\n', 'debian/patches': null })(box);
      newUpstream(box, { NEWS: 'News.\n' });
    },
  },
  'format 1.0, native': {
    layout: 'native',
    change: commit({ 'debian/source/format': '1.0\n', 'debian/source/options': '-sn\n', '.gitignore': '*.o\n' }),
  },
  'an epoch and a tilde': {
    layout: 'gbp',
    change(box) {
      newUpstream(box, { NEWS: 'News.\n' });
      release(box, TREE, '1:2.0-2~rc1');
    },
  },
};
