import { expect, test } from 'vitest';
import { readyToPushOften, refusal, TREE } from '../support/pushing.ts';

test('build-source-check-correspondence=false builds a package that differs from git, which no push takes', () => {
  const { box } = readyToPushOften();
  box.dgit(TREE, 'quilt-fixup');
  const start = box.git(TREE, 'rev-parse', 'HEAD');
  const unchecked = ['--quilt=nocheck', '-cdgit.default.build-source-check-correspondence=false'];
  const faults: Record<string, string>[] = [
    { unrecorded: 'In no patch.\n' },
    { 'debian/x.o': '', 'debian/source/options': 'tar-ignore = *.o\n' },
  ];
  for (const files of faults) {
    box.git(TREE, 'reset', '-q', '--hard', start);
    box.commit(TREE, 'Differ', files);
    const difference = `only in git: ${Object.keys(files)[0]}`;
    expect(refusal(box, '-v_', '--quilt=nocheck', 'build-source')).toContain(difference);
    const built = box.attemptDgit(TREE, '-v_', ...unchecked, 'build-source');
    expect(built).toMatchObject({ status: 0, stderr: expect.stringContaining(difference) });
    expect(box.unpackedTree('work/ex_1.0-2.dsc')).not.toBe(box.git(TREE, 'rev-parse', 'HEAD^{tree}'));
  }
  for (const push of ['push-source', 'push-built']) expect(refusal(box, ...unchecked, push)).toContain('debian/x.o');
});
