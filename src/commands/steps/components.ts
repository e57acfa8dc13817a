// Without its tarball, a component looks like a directory that the maintainer added, and would become a patch.
import { join } from 'node:path';
import { expectedComponents } from '../../dsc/expected-origs.ts';
import type { ObjectId } from '../../git/object.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { quietly, seriesEffect, unlessFaulty } from '../../quilt/effect.ts';
import { holdsOnlyDebian } from '../../quilt/layout.ts';
import { DgitError } from '../../system/error.ts';
import type { Invocation } from '../invocation.ts';
import type { Session } from '../session.ts';
import type { Packaged } from './head.ts';
import { obtainOrigs, origPattern, type LocatedOrigs } from './origs.ts';

/** By name, with what shows that each should be there. `orig` is what the origs at hand unpack to. */
async function missingComponents(
  { repository, importer }: Session,
  { head, tree, changelog }: Packaged,
  orig: ObjectId,
): Promise<[name: string, trace: string][]> {
  const namesIn = (id: ObjectId) => new Tree(repository.objects, id).list();
  const inOrig = await namesIn(orig);
  const added = [...(await tree.list())]
    .filter(([name, { mode }]) => mode === Mode.directory && !/^(?:debian$|\.)/.test(name) && !inOrig.has(name))
    .map(([name]) => name);
  const isBare = await holdsOnlyDebian(tree);
  if (added.length === 0 && !isBare) return [];
  const expected = [...(await expectedComponents(repository, head.id, tree, changelog))];
  const missing = expected.filter(([name]) => (isBare ? !inOrig.has(name) : added.includes(name)));
  if (missing.length === 0) return [];
  const patched = await namesIn((await unlessFaulty(seriesEffect(quietly(importer), orig, tree))) ?? orig);
  return missing.filter(([name]) => !patched.has(name));
}

/** Gets the component tarballs that `located` lacks. Returns all the origs if there were any to get. */
export async function recoverComponents(
  invocation: Invocation,
  session: Session,
  packaged: Packaged,
  located: LocatedOrigs,
  orig: ObjectId,
): Promise<LocatedOrigs | undefined> {
  const missing = await missingComponents(session, packaged, orig);
  if (missing.length === 0) return undefined;
  const { entry, tree } = packaged;
  const components = missing.map(([name]) => name);
  const { obtained, failures } = await obtainOrigs(invocation, session, entry, { atHand: located, components });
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
  invocation.reporter.warn(message);
  return undefined;
}
