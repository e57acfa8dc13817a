import { expect, test } from 'vitest';
import { PEER, sandbox } from '../support/sandbox.ts';
import { diff, release, SourcePackage, UPSTREAM } from '../support/source-package.ts';
import { TestDistro } from '../support/test-distro.ts';

test("the sandbox leads Debian's own distro to nothing", () => {
  const box = sandbox();
  expect(box.attempt([PEER, '-ddebian', 'clone', 'hello', 'sid']).output).toContain('/nonexistent/');
});

test("Debian's dgit can clone from the test distro and push to it", () => {
  const box = sandbox();
  const distro = new TestDistro(box);
  distro.include(
    new SourcePackage().patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n')).write(box, 'seed'),
  );
  box.peer('.', 'clone', 'ex', 'sid');
  release(box, 'ex', '1.0-2');
  box.peer('ex', 'push-source');
  expect(box.unpackedTree(distro.publish())).toBe(box.git('ex', 'rev-parse', 'HEAD^{tree}'));
});
