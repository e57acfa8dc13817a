// The package that the transcripts work on. A change here changes the commit ids in all of them.
import { compress, diff, numbered, SourcePackage } from '../support/source-package.ts';
import { file, tar, under } from '../support/tar.ts';
import type { Transcript } from '../support/transcript.ts';

export const TREE = 'work/ex';
export const LOG = "git log --graph --abbrev=8 --format='%h %s'";

const README = 'An example.\n';

/** The 20 numbered lines of src/main.c, with some replaced. */
export const main = (changes: Record<number, string> = {}) =>
  numbered(20).replace(/^line (\d+)$/gm, (line, number: string) => changes[Number(number)] ?? line);

export function example(options?: ConstructorParameters<typeof SourcePackage>[0]) {
  return new SourcePackage(options)
    .patch('readme.patch', `Description: Say more\nForwarded: not-needed\n\n${diff('README', README, 'Patched.\n')}`)
    .patch(
      'five.patch',
      `From: Ann <ann@example.org>\nDate: Tue, 14 Nov 2023 10:00:00 +0000\nSubject: Spell five\n\n---\n${diff('src/main.c', main(), main({ 5: 'five' }))}`,
    );
}

export type Layout = 'applied' | 'gbp' | 'baredebian';

/** Makes the work tree, on the branch `main`, with its orig beside it. */
export function startIn(session: Transcript, layout: Layout) {
  const { box } = session;
  const source = example();
  if (layout === 'gbp') source.debian['gbp.conf'] = '[DEFAULT]\n';
  const dsc = source.write(box, 'old');
  const shell = (script: string) => box.run(['sh', '-ec', script], { cwd: TREE });
  if (layout === 'applied') {
    box.dgit(box.init(TREE), 'import-dsc', dsc, 'imported');
    shell('git reset -q --hard imported && git branch -qD imported && rm -r .git/dgit-ts/undo');
  } else {
    box.run(['dpkg-source', '--skip-patches', '-x', dsc, TREE]);
    shell('git init -q && git add -A . :!debian && git commit -qm Upstream && git tag upstream/1.0');
    if (layout === 'gbp') shell('git branch upstream');
    else shell('git update-ref -d HEAD && git rm -qrf README src');
    box.commit(TREE, 'Package it');
  }
  session.note(`ex 1.0-1 has two patches. The layout is ${layout}.`);
}

/** Writes /ex-VERSION.tar.gz. */
export function upstreamRelease({ box }: Transcript, version: string, files: Record<string, string>) {
  const members = Object.entries({ README, 'src/main.c': main(), ...files }).map(([name, text]) => file(name, text));
  box.write(`ex-${version}.tar.gz`, compress(tar(under(`ex-${version}`, members)), 'gz'));
}
