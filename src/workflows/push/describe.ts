import { gitUrl } from '../../archive/git-server.ts';
import { withoutPassword } from '../../archive/url.ts';
import { listCommits } from '../../git/checkout/porcelain.ts';
import { shortId } from '../../git/object.ts';
import { tagRef } from '../../git/refs.ts';
import { shellQuote } from '../../system/shell.ts';
import { type ControlFile, filesListedIn } from '../../upload/control-files.ts';
import { dputArguments } from '../../upload/dput.ts';
import type { PushRecord } from '../../upload/journal.ts';
import { localRefUpdates, refspecs, tagsOf } from '../../upload/publish.ts';
import { parseTag } from '../../upload/tags.ts';
import type { Push } from './context.ts';

function section(title: string, rows: readonly string[]): string[] {
  return rows.length > 0 ? [`${title}:`, ...rows.map((row) => `  ${row}`)] : [];
}

async function gitSections(push: Push, record: PushRecord): Promise<string[]> {
  const { server, trackingRef } = await push.fetch();
  const { commit, move, debianTag } = record;
  const commits = await listCommits(push.workspace.repository, { after: move.from, upTo: commit, firstParent: true });
  const tags = tagsOf(record).map(({ base64 }) => parseTag(Buffer.from(base64, 'base64')));
  const local = [...localRefUpdates(record), ...move.companions].map(({ ref }) => ref);
  if (debianTag) local.push(tagRef(debianTag.name));
  return [
    ...section('would add the commits', commits.toReversed()),
    ...section(
      `would sign with ${push.signer.description}, and push the tags`,
      tags.map(({ name, target }) => `${name} on ${shortId(target)}`),
    ),
    ...section(
      `would update on ${withoutPassword(gitUrl(server.distro, record.source))}${record.forced ? ', by force' : ''}`,
      refspecs(record).map((refspec) => refspec.replace(/.*:/, '')),
    ),
    ...section('would update here', [...(move.to === move.from ? [] : [move.branch ?? 'HEAD']), trackingRef, ...local]),
  ];
}

/** Prints what remains to be done, for a dry run. */
export async function describeRemainder(push: Push, record: PushRecord, changes: ControlFile): Promise<void> {
  const { repository, distro, buildProductsDirectory } = push.workspace;
  const dput = dputArguments(record, buildProductsDirectory, distro.get('upload-host'));
  const lines = [
    `${record.source} ${record.version} for ${record.canonicalSuite} of ${record.distro}: commit ${record.commit}`,
    ...(record.stage === 'signed' || record.stage === 'pushing' ? await gitSections(push, record) : []),
    ...section('would upload', [...filesListedIn(changes).map(({ name }) => name), changes.name]),
    `would run: ${shellQuote([...repository.programs.command('dput'), ...dput])}`,
    `dgit ok: would push and upload ${record.version} (dry run)`,
  ];
  for (const line of lines) push.workspace.reporter.info(line);
}
