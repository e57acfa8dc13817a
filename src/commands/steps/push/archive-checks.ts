// What the archive and the git server have against a push.
import type { FetchPlan } from '../../../archive/fetch.ts';
import { runOnServer } from '../../../archive/git-server.ts';
import { compareVersions } from '../../../debian/version.ts';
import { tagRef } from '../../../git/refs.ts';
import { DgitError, explain } from '../../../system/error.ts';
import { sideBySide } from '../../../system/side-by-side.ts';
import { refuseAll } from '../../../upload/problems.ts';
import { parseTaints, type Taint } from '../../../upload/taints.ts';
import { tagNames, type Push } from './context.ts';
import { LOST_UPLOAD_ADVICE, taintQuerySupport, versionIsTaken } from './preflight.ts';

export function oldVersionProblems({ invocation, release }: Push, { listedVersion }: FetchPlan): DgitError[] {
  if (!listedVersion || compareVersions(release.version, listedVersion) > 0) return [];
  if (invocation.options.force.has('uploading-old-version')) return [];
  return [
    new DgitError(
      `you are pushing ${release.version}, but the archive already has ${listedVersion} in ${release.suite}`,
      {
        hint: 'Add a changelog entry with a higher version ("dch -i"), or insist with --force-uploading-old-version.',
      },
    ),
  ];
}

export function checkSuiteOperand({ invocation, release }: Push, { canonicalSuite }: FetchPlan): void {
  const [suite] = invocation.operands;
  if (suite === undefined || suite === release.suite || suite === canonicalSuite) return;
  throw new DgitError(`the changelog specifies the suite ${release.suite}, but the command line specifies ${suite}`, {
    hint: `Leave the suite out, or change the changelog: dch -r -D ${suite}`,
  });
}

/** Fetches, and reports what the archive and the git server have against this push. */
export async function checkArchive(push: Push): Promise<FetchPlan> {
  const { options } = push.invocation;
  const fetched = await push.fetch();
  checkSuiteOperand(push, fetched);
  if (!fetched.server.exists) fetched.server.distro.require('git-create');
  const problems = oldVersionProblems(push, fetched);
  if (!fetched.tip && !options.newPackage) {
    const message = `${push.release.source} appears to be new in this suite, ${fetched.canonicalSuite}`;
    problems.push(new DgitError(message, { hint: 'If that is intended, add --new.' }));
  }
  if (fetched.serverRefs.has(tagRef(tagNames(push).archive)) && !options.force.has('reusing-version')) {
    problems.push(versionIsTaken(push, 'on the git server', LOST_UPLOAD_ADVICE));
  }
  refuseAll(problems);
  return fetched;
}

export async function queryTaints(push: Push): Promise<Taint[]> {
  const { archive, session, invocation } = push;
  const support = taintQuerySupport(session.distro);
  if (support === 'false' || session.distro.get('git-host') === undefined) return [];
  const [{ distro }, suite] = await sideBySide([archive.server(), archive.query.canonicalSuite()]);
  const request = ['policy-client-query', archive.source, 'tainted-objects', suite];
  const answer = await runOnServer(session.repository.programs, distro, request, ' true').catch((error: unknown) => {
    if (support === 'true') throw explain(error, 'cannot ask the git server about tainted objects');
    invocation.reporter.debug('the git server does not answer policy queries');
  });
  return answer ? parseTaints(answer.stdout.toString()) : [];
}
