import { overlay, shippedFiles } from '../quilt/binaries.ts';
import { withDebian } from '../quilt/layout.ts';
import { silentReporter } from '../system/reporter.ts';
import type { Invocation } from './invocation.ts';
import { startPackageSession } from './session.ts';
import { readHead } from './steps/head.ts';
import { openSubject } from './steps/subject.ts';

export async function run(typed: Invocation): Promise<void> {
  // A program reads standard output, so there is no progress on it.
  const invocation = {
    ...typed,
    reporter: {
      ...silentReporter,
      warn: (text: string) => typed.reporter.warn(text),
      debug: (text: string) => typed.reporter.debug(text),
    },
  };
  const session = await startPackageSession(invocation);
  const { objects } = session.repository;
  const packaged = await readHead(session);
  const { subject } = await openSubject(invocation, session, packaged);
  const orig = await overlay(objects, subject.orig, await shippedFiles(packaged.tree));
  const unapplied = await (await withDebian(orig, packaged.tree)).write();
  await objects.flush();
  invocation.print(`${unapplied}\n`);
}
