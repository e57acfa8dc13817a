import { expect } from 'vitest';
import { MAIN, QuiltTree } from './quilt-tree.ts';
import type { Sandbox } from './sandbox.ts';
import { compress, diff, numbered, SourcePackage, UPSTREAM } from './source-package.ts';
import { file, tar, under } from './tar.ts';

/** The 40 numbered lines of src/main.c, with some replaced. */
export const main = (changes: Record<number, string> = {}) =>
  numbered(40).replace(/^line (\d+)$/gm, (line, number: string) => changes[Number(number)] ?? line);

export const FILES = { README: UPSTREAM.README, [MAIN]: main(), other: numbered(20, 'other') };
export const PATCHES = {
  'first.patch': `Description: Change line 5\n More about it.\nAuthor: Ann <ann@example.org>\nForwarded: no\n\n${diff(MAIN, main(), main({ 5: 'five' }))}`,
  'topic/second.patch':
    'From: Bob <bob@example.org>\nDate: Tue, 14 Nov 2023 10:00:00 +0100\nSubject: [PATCH] Change line 8\n\n# Why.\n\nBug: https://example.org/1\n---\n' +
    `Index: ex/README\n${diff('README', FILES.README, 'Patched.\n')}${diff(MAIN, main({ 5: 'five' }), main({ 5: 'five', 8: 'eight' }))}-- \n2.39.5\n`,
  'third.diff': diff(MAIN, main(), main({ 30: 'thirty' })),
};

/** Three patches in three styles, of which the second has the first's line in its context. */
export function patchedPackage(version = '1.0-1') {
  const source = new SourcePackage({ version });
  source.upstream = Object.entries(FILES).map(([name, content]) => file(name, content));
  source.debian['patches/series'] = '# Ours\n';
  for (const [name, content] of Object.entries(PATCHES)) source.patch(name, content);
  return source;
}

export const LAYOUTS = ['applied', 'gbp'] as const;

/** The gbp tree is known as such by its debian/gbp.conf. */
export function treeIn(box: Sandbox, layout: (typeof LAYOUTS)[number], source = patchedPackage()) {
  if (layout === 'applied') return QuiltTree.imported(box, source);
  source.debian['gbp.conf'] ??= '[DEFAULT]\n';
  return QuiltTree.unapplied(box, source);
}

export function upstreamTarball(box: Sandbox, path: string, files: Record<string, string | undefined>) {
  const members = Object.entries(files).flatMap(([name, content]) =>
    content === undefined ? [] : file(name, content),
  );
  return box.write(path, compress(tar(under('release', members)), 'gz'));
}

/** HEAD is a clean fast-forward, and what `dpkg-source -x` makes of its source package has these files. */
export function expectSource(tree: QuiltTree, files: Record<string, string>, builder: 'dgit' | 'peer' = 'dgit') {
  const { box } = tree;
  const head = tree.id();
  expect(tree.git('status', '--porcelain', '--branch')).toBe('## main');
  tree.git('merge-base', '--is-ancestor', 'start', 'HEAD');
  const isGbp = box.exists('ex/debian/gbp.conf');
  tree[builder]('-wn', '-v_', isGbp ? '--gbp' : '--quilt=nofix', 'build-source');
  expect(tree.id()).toBe(head);
  const version = /\((?:\d+:)?(.*)\)/.exec(tree.read('debian/changelog'))![1];
  box.run(['sh', '-ec', `rm -rf unpacked; dpkg-source --no-copy -x ex_${version}.dsc unpacked`]);
  for (const [path, content] of Object.entries(files)) expect(box.read(`unpacked/${path}`), path).toBe(content);
  if (isGbp)
    box.run(['sh', '-ec', `rm -rf unpacked; dpkg-source --skip-patches --no-copy -x ex_${version}.dsc unpacked`]);
  box.run(['diff', '-r', '-x', '.git', '-x', '.pc', 'ex', 'unpacked']);
}
