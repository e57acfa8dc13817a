// Without its tarball, a component looks like a directory that the maintainer added, and would become a patch.
import { join } from 'node:path';
import type { TreeId } from '../../git/object.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { holdsOnlyDebian } from '../../quilt/package-tree.ts';
import { applySeriesToOrig, quietly, unlessFaulty } from '../../quilt/patched-tree.ts';
import { DgitError } from '../../system/error.ts';
import type { PackageRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { expectedComponents } from './expected.ts';
import { type LocatedOrigs, obtainOrigs, origPattern } from './obtain.ts';

/** The components that have no tarball, each with the evidence for it. `orig` is what the origs at hand unpack to. */
async function missingComponents(
  { repository, importer }: Workspace,
  { commit, tree, changelog }: PackageRevision,
  orig: TreeId,
): Promise<[name: string, trace: string][]> {
  const namesIn = (id: TreeId) => new Tree(repository.objects, id).list();
  const inOrig = await namesIn(orig);
  const added = [...(await tree.list())]
    .filter(([name, { mode }]) => mode === Mode.directory && !/^(?:debian$|\.)/.test(name) && !inOrig.has(name))
    .map(([name]) => name);
  const isBare = await holdsOnlyDebian(tree);
  if (added.length === 0 && !isBare) return [];
  const expected = [...(await expectedComponents(repository, commit.id, tree, changelog))];
  const missing = expected.filter(([name]) => (isBare ? !inOrig.has(name) : added.includes(name)));
  if (missing.length === 0) return [];
  const patched = await namesIn((await unlessFaulty(applySeriesToOrig(quietly(importer), orig, tree))) ?? orig);
  return missing.filter(([name]) => !patched.has(name));
}

/** Gets the component tarballs that `located` lacks. Returns all the origs if there were any to get. */
export async function recoverComponents(
  workspace: Workspace,
  revision: PackageRevision,
  located: LocatedOrigs,
  orig: TreeId,
): Promise<LocatedOrigs | undefined> {
  const missing = await missingComponents(workspace, revision, orig);
  if (missing.length === 0) return undefined;
  const { entry, tree } = revision;
  const components = missing.map(([name]) => name);
  const { obtained, failures } = await obtainOrigs(workspace, revision, { atHand: located, components });
  if (obtained) return obtained;

  const lines = missing.map(
    ([name, trace]) =>
      `an orig tarball is missing: ${join(located.directory, origPattern(entry, name))}, going by ${trace}`,
  );
  const message = [lines.join('\n'), ...failures].join('\n  ');
  if (!(await holdsOnlyDebian(tree))) {
    throw new DgitError(message, {
      hint: 'Put it there: "uscan --download-current-version" downloads it. To drop a component, remove its directory.',
    });
  }
  // A branch with only debian/ does not show whether this version really has the component.
  workspace.reporter.warn(message);
  return undefined;
}
