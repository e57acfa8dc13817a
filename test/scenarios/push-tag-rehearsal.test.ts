// The rehearsal's verdicts. With DGIT_TEST_TAG2UPLOAD=1 the real service judges each upload too.
import { describe, expect, test } from 'vitest';
import { CLIENT_CHECKS } from '../../src/workflows/push-tag/problems.ts';
import { TAG_UPLOADS } from '../support/tag-uploads.ts';
import { FORGE, planTag, readyToTag, runService, TREE } from '../support/tag2upload.ts';

const ASKS_SERVICE = Boolean(process.env.DGIT_TEST_TAG2UPLOAD);
const uploads = Object.entries(TAG_UPLOADS);
/** These say most beside the service's own tree, so the usual run has only a few. */
const passed = uploads.filter(([, { refusal }]) => !refusal);

describe('a doomed upload is refused before it is tagged', () => {
  test.each(uploads.filter(([, { refusal }]) => refusal))('%s', async (_, { layout, change, refusal, ...options }) => {
    const { box, distro } = readyToTag(layout);
    change(box, distro);
    const before = box.refs(TREE) + box.refs(FORGE);
    expect((await planTag(box, options)).refusal).toMatch(refusal!);
    expect(box.refs(TREE) + box.refs(FORGE)).toBe(before);
    if (!ASKS_SERVICE) return;

    const forced = await planTag(box, { ...options, force: [...CLIENT_CHECKS, 'rehearsal'] });
    expect(forced.refusal).toBeUndefined();
    await forced.apply!();
    const { verdict, log } = runService(box, forced.plan!.upload.tagName);
    expect(verdict, log).toBe('irrecoverable');
    expect(distro.incoming()).toEqual([]);
  });
});

describe('an upload at the edge of what the service takes is passed', () => {
  test.each(
    passed.filter(([name]) => ASKS_SERVICE || /export attributes|within reach|try-linear|1\.0, with/.test(name)),
  )('%s', async (_, { layout, change, ownWords, ...options }) => {
    const { box, distro } = readyToTag(layout);
    change(box, distro);
    const { refusal, plan, apply } = await planTag(box, options);
    expect(refusal).toBeUndefined();
    expect(plan.rehearsal).toBeDefined();
    if (!ASKS_SERVICE) return;

    await apply!();
    const { verdict, log } = runService(box, plan!.upload.tagName);
    expect(verdict, log).toBe('uploaded');
    box.git(TREE, 'fetch', '-q', distro.repository(), 'refs/dgit/sid');
    const compare = (...args: string[]) =>
      box.git(TREE, 'diff', '--no-renames', ...args, plan.rehearsal.tree, 'FETCH_HEAD');
    const differing = compare('--name-only').split('\n');
    expect(
      differing.filter((path) => path && !ownWords?.test(path)),
      compare(),
    ).toEqual([]);
  });
});
