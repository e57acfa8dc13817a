import { expect, test } from 'vitest';
import { readRevision } from '../../src/packaging/revision.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { releaseOf } from '../../src/upload/release.ts';
import { planDebianTag } from '../../src/workflows/push/debian-tag.ts';
import { gbpRepository } from '../support/gbp-repository.ts';
import { sandbox } from '../support/sandbox.ts';
import { release } from '../support/source-package.ts';

test('which debian-tag a push makes', async () => {
  const box = sandbox();
  const tree = gbpRepository(box);
  /** The tag's name, and then any warnings. The signer is that of an rpush, which signs no such tag. */
  const plan = async (conf: string, branch = 'master') => {
    box.write(`${tree}/.git/gbp.conf`, `[DEFAULT]\n${conf}\n`);
    const warnings: string[] = [];
    const workspace = await box.workspace(tree, {
      reporter: { ...silentReporter, warn: (text) => warnings.push(text) },
    });
    const revision = await readRevision(workspace);
    const head = revision.commit.id;
    const push = { workspace, revision, head, branch: `refs/heads/${branch}`, release: releaseOf(revision.entry) };
    const tag = await planDebianTag({ ...push, signer: {}, request: { signing: { use: 'sign' } } } as never, head);
    return [tag?.name ?? 'none', ...warnings].join('; ');
  };
  release(box, tree, '1:1.0-2');
  expect(await plan('')).toBe('debian/1%1.0-2');
  expect(await plan('debian-tag = a%(version)s\n[buildpackage]\ndebian-tag = b%(hversion)s')).toBe('b1%1-0-2');
  expect(await plan('debian-tag = test/%(version)s')).toBe('none');
  expect(await plan('debian-tag = v%(version)s', 'dgit/sid')).toBe('none');
  expect(await plan('debian-tag = upstream/1.0')).toMatch(/^none; the debian-tag upstream\/1.0 stays on /);
  expect(await plan('debian-tag = a b')).toMatch(/^none; .*cannot be a tag's name/);
  expect(await plan('debian-tag = %(other)s')).toMatch(/^none; .*not a valid value/);
  expect(await plan('sign-tags = True')).toMatch(/^debian\/1%1.0-2; an rpush cannot sign.*: git tag -fsm /);

  release(box, tree, '1:1.0-2test1');
  expect(await plan('')).toBe('none');
  // The team has gone over to DEP-14's tag alone.
  box.git(tree, 'tag', 'test/1%1.0-2test1');
  release(box, tree, '1:1.0-3');
  expect(await plan('')).toBe('none');
});
