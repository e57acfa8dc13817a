// Putting a task's binaries into its suite, and taking out those that are left over.
import { copyFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { filesListedIn } from '../../../build/changes-files.ts';
import { changeArchive } from '../../../local-archive/change.ts';
import { type HeldPackage, readPackageFile, readSuiteContents } from '../../../local-archive/contents.ts';
import { readPackageUnderCheck } from '../../../qa/package-under-check.ts';
import { jobDirectoryName, type JobRecord } from '../../../qa/rebuild/records.ts';
import { DgitError } from '../../../system/error.ts';
import { makeDirectories } from '../../../system/sharing.ts';
import { dropLeftovers } from './leftovers.ts';
import { inBuilds, jobsPath } from './places.ts';
import type { BuiltSuite } from './suites.ts';
import type { BuildContext } from './survey.ts';
import { type Task, versionOf } from './tasks.ts';

/** A binary whose section names no component goes where its source is. */
async function readBinary({ programs }: BuildContext, { source }: Task, path: string): Promise<HeldPackage> {
  const binary = await readPackageFile(programs, path);
  return binary.component === 'main' ? { ...binary, component: source.component } : binary;
}

/** Verifies that a build made what the task was for. */
export async function readBuilt(context: BuildContext, task: Task, changes: string): Promise<HeldPackage[]> {
  const hint = "Look at the build's log, and at the package's debian/rules.";
  const built = await readPackageUnderCheck(changes);
  if (built.source !== task.package || built.version !== versionOf(task))
    throw new DgitError(`the build made ${built.source} ${built.version}, not ${versionOf(task)}`, { hint });
  const binaries: HeldPackage[] = [];
  for (const path of built.binaries) binaries.push(await readBinary(context, task, path));
  const isWanted = ({ architecture }: HeldPackage): boolean =>
    architecture === 'all' ? task.archAll : task.archAny && architecture === task.architecture;
  if (binaries.some(isWanted)) return binaries.filter(isWanted);
  throw new DgitError(`the build made no package for ${task.archAny ? task.architecture : 'all'}`, { hint });
}

/** The archive has no place for the .changes and the .buildinfo, which say what the binaries were built with. */
export function keepBuildRecords({ archive }: BuildContext, task: Task, { job }: JobRecord, changes: string): void {
  const logs = inBuilds(archive, jobsPath(task), 'logs', jobDirectoryName(job));
  makeDirectories(logs);
  for (const name of [basename(changes), ...filesListedIn(changes).filter((it) => it.endsWith('.buildinfo'))])
    copyFileSync(join(dirname(changes), name), join(logs, name));
}

/** Gives a phrase for each package that it would change, such as `drop libfoo1 1.0 from next`. */
export async function findLeftovers({ programs, archive }: BuildContext, suite: BuiltSuite): Promise<string[]> {
  const contents = await readSuiteContents(programs, archive, suite.name);
  return dropLeftovers(suite.name, contents, suite.architectures).map(({ action }) => action);
}

export async function removeLeftovers(context: BuildContext, suite: BuiltSuite): Promise<void> {
  if ((await findLeftovers(context, suite)).length === 0) return;
  const { name, architectures } = suite;
  for (const { action } of await changeArchive(context, async (read) =>
    dropLeftovers(name, await read(name), architectures),
  ))
    context.reporter.info(`${action.replace(/^drop/, 'dropped')}: no longer built, and no longer needed`);
}
