// A random package gets independent changes on two sides. Each change belongs to one line or file, so the merged
// package can be worked out without merging anything.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { branchOf, built, commitSeries, dscOf, LAYOUTS, TREE } from '../support/pulling.ts';
import { Sandbox } from '../support/sandbox.ts';
import { diff, numbered, release } from '../support/source-package.ts';

const FILES = ['a.c', 'lib/b.c'];
/** Lines that are three apart, so that one patch's change is in another's context. */
const PLACES = FILES.flatMap((path) => [3, 6, 9, 12, 15].map((line) => ({ path, line })));

/** What happens at a place. Those before the slash are in the base. */
const PATCH_STORIES = [
  '/',
  '/ours adds',
  '/ours commits',
  '/theirs adds',
  '/both add',
  '/upstream changes',
  '/ours adds and upstream takes',
  'patched/',
  'patched/ours drops',
  'patched/theirs drops',
  'patched/ours edits',
  'patched/theirs edits',
  'patched/upstream takes',
] as const;
const FILE_STORIES = [
  '/ours adds',
  '/theirs adds',
  'there/',
  'there/ours drops',
  'there/theirs drops',
  'there/both edit',
] as const;

type Text = (story: string) => string | undefined;
const basePatch: Text = (story) => (story.startsWith('patched') ? 'base' : undefined);
const patchOf =
  (side: string): Text =>
  (story) => {
    if (story.includes(`${side} drops`) || (side === 'theirs' && story.endsWith('upstream takes'))) return undefined;
    if (story.includes(`${side} adds`) || story.includes(`${side} edits`)) return side;
    return story.endsWith('both add') ? 'ours' : basePatch(story);
  };
const newUpstream: Text = (story) =>
  story.endsWith('upstream changes')
    ? 'upstream'
    : story.endsWith('upstream takes')
      ? (basePatch(story) ?? 'ours')
      : undefined;
const merged: Text = (story) => {
  if (story.endsWith('drops')) return undefined;
  return /ours|both/.test(story)
    ? 'ours'
    : story.includes('theirs')
      ? 'theirs'
      : (newUpstream(story) ?? basePatch(story));
};

function filesWith(texts: readonly (string | undefined)[]) {
  const replace = (path: string) => (line: string, number: string) => {
    const index = PLACES.findIndex((place) => place.path === path && place.line === Number(number));
    return texts[index] ? `${texts[index]} ${number}` : line;
  };
  return Object.fromEntries(FILES.map((path) => [path, numbered(18).replace(/^line (\d+)$/gm, replace(path))]));
}

/** The base's patches come first, in its order. */
function seriesOf(
  stories: readonly string[],
  order: readonly number[],
  text: Text,
  orig: Text,
  name: (index: number) => string,
) {
  const texts = stories.map(orig);
  const patches: Record<string, string> = {};
  for (const index of order.toSorted((a, b) => Number(!basePatch(stories[a])) - Number(!basePatch(stories[b])))) {
    if (!text(stories[index])) continue;
    const [{ path }, before] = [PLACES[index], filesWith(texts)];
    texts[index] = text(stories[index]);
    patches[name(index)] = `Subject: Place ${index}\n\n${diff(path, before[path], filesWith(texts)[path])}`;
  }
  return patches;
}

function debianOf(stories: readonly string[], sides: readonly string[]) {
  const content = (story: string) => {
    if (sides.some((side) => story.endsWith(`${side} drops`))) return null;
    if (story.endsWith('adds')) return sides.some((side) => story.includes(side)) ? `${story}\n` : null;
    const edited = (side: string) => (story.endsWith('edit') && sides.includes(side) ? side : 'base');
    return `${edited('ours')}\n${story}\n\n\n${edited('theirs')}\n`;
  };
  return Object.fromEntries(
    stories.map((story, index) => [`file${index}`, content(story)?.replaceAll('\n', ` ${index}\n`) ?? null]),
  );
}

const present = (files: Record<string, string | null>) =>
  Object.fromEntries(Object.entries(files).filter(([, text]) => text !== null)) as Record<string, string>;

const STORIES = fc.record({
  places: fc.array(fc.constantFrom(...PATCH_STORIES), { minLength: PLACES.length, maxLength: PLACES.length }),
  order: fc.shuffledSubarray([...PLACES.keys()], { minLength: PLACES.length }),
  files: fc.array(fc.constantFrom(...FILE_STORIES), { minLength: 4, maxLength: 4 }),
  isNewRelease: fc.boolean(),
  renumbers: fc.boolean(),
});

test.each(LAYOUTS)(
  "in the layout %s, a pull gives both sides' changes, and nothing that either removed",
  (layout) => {
    const property = fc.property(STORIES, ({ places, order, files, isNewRelease, renumbers }) => {
      const box = new Sandbox();
      const isPossible = (story: string) =>
        (isNewRelease || !story.includes('upstream')) && (layout !== 'bare' || !story.includes('commits'));
      const stories = places.map((story) => (isPossible(story) ? story : '/ours adds'));
      const none = () => undefined;
      const named = (prefix: string) => (index: number) =>
        `${basePatch(stories[index]) ? 'base' : prefix}-${index}.patch`;
      try {
        const patches = seriesOf(stories, order, basePatch, none, named(''));
        branchOf(box, layout, {
          versions: ['1.0-1'],
          upstream: filesWith([]),
          patches,
          debian: present(debianOf(files, [])),
        });
        commitSeries(
          box,
          layout,
          seriesOf(stories, order, patchOf('ours'), none, named('ours')),
          debianOf(files, ['ours']),
        );
        for (const [index, { path, line }] of PLACES.entries()) {
          if (stories[index].endsWith('commits'))
            box.commit(TREE, `Commit ${index}`, {
              [path]: box.read(`${TREE}/${path}`).replace(`line ${line}\n`, `ours ${line}\n`),
            });
        }
        release(box, TREE, '1.0-1+acme1');
        const theirName = (index: number) => (renumbers ? `${order.indexOf(index)}-` : '') + named('theirs')(index);
        const theirs = seriesOf(stories, order, patchOf('theirs'), newUpstream, theirName);
        const versions = [isNewRelease ? '1.1-1' : '1.0-2', '1.0-1'];
        const upstream = filesWith(stories.map(newUpstream));
        box.dgit(
          TREE,
          'pull',
          dscOf(box, { versions, upstream, patches: theirs, debian: present(debianOf(files, ['theirs'])) }),
        );

        const debian = Object.entries(debianOf(files, ['ours', 'theirs'])).map(([name, text]) => [
          `debian/${name}`,
          text ?? undefined,
        ]);
        const expected = { ...filesWith(stories.map(merged)), ...Object.fromEntries(debian) };
        const [series = '', ...texts] = built(box, 'debian/patches/series', ...Object.keys(expected));
        expect(texts).toEqual(Object.values(expected));
        const kept = Object.keys(theirs).filter(
          (name) => !stories[Number(/(\d+)\.patch/.exec(name)![1])].endsWith('ours drops'),
        );
        const ours = stories.filter((story) => /ours (?:adds|commits)$/.test(story));
        const names = series.split('\n').filter((line) => /^[^#]/.test(line));
        expect([names.slice(0, kept.length), names.length]).toEqual([kept, kept.length + ours.length]);
      } finally {
        box.dispose();
      }
    });
    const { PULL_RUNS = 2, PULL_SEED = 1 } = process.env;
    fc.assert(property, {
      numRuns: Number(PULL_RUNS),
      seed: Number(PULL_SEED) + LAYOUTS.indexOf(layout),
      endOnFailure: true,
    });
  },
  3_600_000,
);
