import { expect } from 'vitest';
import type { Workspace } from '../../src/packaging/workspace.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { type AddRequest, planAdd } from '../../src/workflows/patches/add.ts';
import { applyPatchesPlan } from '../../src/workflows/patches/commit.ts';
import type { QuiltTree } from './quilt-tree.ts';

/** Runs a workflow in this process, and returns what it said. */
export async function inWorkspace(tree: QuiltTree, command: string, work: (workspace: Workspace) => Promise<void>) {
  const lines: string[] = [];
  const say = (line: string) => void lines.push(line);
  await work(
    await tree.box.workspace(tree.directory, { command, reporter: { ...silentReporter, info: say, warn: say } }),
  );
  return lines.join('\n');
}

export function add(tree: QuiltTree, operands: string[], request: Partial<AddRequest> = {}) {
  return inWorkspace(tree, 'patches add', async (workspace) =>
    applyPatchesPlan(workspace, await planAdd(workspace, { layout: {}, view: {}, operands, ...request })),
  );
}

/** The message and hint of an `add` that must fail and change nothing. */
export async function refusedAdd(tree: QuiltTree, operands: string[], request: Partial<AddRequest> = {}) {
  const head = tree.id();
  const error = await add(tree, operands, request).catch((thrown) => thrown);
  expect([error.name, tree.id()], String(error.stack ?? error)).toEqual(['DgitError', head]);
  return `${error.message}\n${error.hint}`;
}

/** The real gbp imports the series and exports it again. These patches must keep their names and every byte. */
export function expectGbpKeeps(tree: QuiltTree, names: readonly string[]) {
  tree.shell('gbp pq import && gbp pq export --drop');
  const changed = tree.git('diff', '--', ...names.map((name) => `debian/patches/${name}`));
  tree.shell('git checkout -q . && git clean -fdq');
  expect(changed).toBe('');
}
