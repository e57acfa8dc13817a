// The fetch algorithm. Up to three commits claim to be "the package in this suite":
//
//   the archive's  the commit that the .dsc's Dgit field names or, for an upload made without dgit, an import of it;
//   the server's   the last `dgit push`, which runs ahead of the archive while an upload waits in incoming, and
//                  falls behind it when someone uploads without dgit;
//   ours           the tracking ref, from the last fetch.
//
// The newer of the first two supplies the tree. A Dgit field's commit is compared with the server's by ancestry. An
// import has no history, so it is compared by version, and the server wins a tie. If ours has the winning version
// already, it stays: that keeps repeated fetches, and imports made by other versions of dgit, stable, and spares us
// the import. The result must descend from the server's, so that a push is a fast forward, and from ours, so that the
// tracking ref never rewinds. Whichever of them is not an ancestor yet becomes a parent of a pseudomerge, in which
// nothing depends on who fetches or when.
//
// Where HEAD's history has its own import of the same source package, or its own such pseudomerge, that stands in for
// ours. Only then does the tracking ref move to a commit that does not descend from it; the tree is the same.
import { compareVersions, type Version } from '../debian/version.ts';
import { chooseImportStyle, type ImportStyle } from '../dsc/import-style.ts';
import { readCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import { shortId, type CommitId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import type { Reporter } from '../system/reporter.ts';
import { type HistoryInput, readHistoryInput, writePseudomerge } from './history-input.ts';
import { importInHead, mergeInHead, trackedInHead } from './imports-in-head.ts';

/** What the archive has: a commit that its .dsc names, or a source package that is imported only if it is needed. */
export type ArchiveCandidate =
  { readonly named: CommitId } | { readonly version: Version; readonly import: () => Promise<CommitId> };

export interface Candidates {
  readonly source: string;
  readonly canonicalSuite: string;
  readonly archive: ArchiveCandidate | undefined;
  readonly server: CommitId | undefined;
  readonly ours: CommitId | undefined;
  /** Asks for exactly this style's commits, whatever HEAD's history has. */
  readonly exactStyle?: ImportStyle;
}

const LABELS = {
  named: 'Dgit field in .dsc from archive',
  imported: 'Import of source package',
  server: 'dgit suite branch on dgit git server',
  ours: "dgit client's archive history view",
};

interface Known {
  readonly repository: Repository;
  readonly reporter: Reporter;
  readonly server: HistoryInput | undefined;
  readonly ours: HistoryInput | undefined;
  readonly followsHead: boolean;
}

function warnOfIncoming({ reporter }: Known, pushed: HistoryInput, published: string): void {
  reporter.warn(
    `the last dgit push, ${pushed.entry.version}, is not in the archive, which has ${published}.\n` +
      'The upload may be stuck in incoming, or may have been rejected. Using the version from git.',
  );
}

async function inputsWithField(known: Known, named: HistoryInput): Promise<HistoryInput[]> {
  const { repository, server } = known;
  if (!server || (await isAncestor(repository, server.commit, named.commit))) return [named];
  if (!(await isAncestor(repository, named.commit, server.commit))) return [named, server];
  // After a rollback, the branch of a local archive has gone forward to the older version's files.
  if (server.tree !== named.tree) warnOfIncoming(known, server, named.entry.version);
  return [server];
}

/** The input that makes an import of `version` needless, if there is one. */
async function inPlaceOfImport(known: Known, version: Version): Promise<HistoryInput | undefined> {
  const { repository, server, ours } = known;
  const pushed = server && compareVersions(server.entry.version, version) >= 0 ? server : undefined;
  if (pushed && compareVersions(pushed.entry.version, version) > 0) warnOfIncoming(known, pushed, version);
  const upToDate = ours && compareVersions(ours.entry.version, pushed?.entry.version ?? version) === 0;
  return upToDate && (!server || (await isAncestor(repository, server.commit, ours.commit))) ? ours : pushed;
}

async function chooseInputs(known: Known, archive: ArchiveCandidate | undefined): Promise<HistoryInput[]> {
  const { repository, server } = known;
  if (!archive) {
    if (server) warnOfIncoming(known, server, 'no version');
    return server ? [server] : [];
  }
  if ('named' in archive) {
    return inputsWithField(known, await readHistoryInput(repository.objects, archive.named, LABELS.named));
  }
  const existing = await inPlaceOfImport(known, archive.version);
  if (existing) return [existing];
  const fresh = await archive.import();
  const inHead = known.followsHead ? await importInHead(repository, fresh) : undefined;
  const imported = await readHistoryInput(repository.objects, inHead ?? fresh, LABELS.imported);
  // What counts is the changelog's version, which a .dsc may contradict.
  const corrected = await inPlaceOfImport(known, imported.entry.version);
  return corrected ? [corrected] : [imported, ...(server ? [server] : [])];
}

function describe({ entry, label }: HistoryInput): string {
  return `  ${entry.version.padEnd(20)} ${label}\n`;
}

/** The tracking ref's commit, or what HEAD's history has in its place. */
async function followHead(repository: Repository, reporter: Reporter, tracked: CommitId): Promise<CommitId> {
  const inHead = await trackedInHead(repository, tracked);
  if (inHead)
    reporter.info(
      `HEAD builds on ${shortId(inHead)}, another import of the same package as ${shortId(tracked)}; using that`,
    );
  return inHead ?? tracked;
}

/** The commit that stands for the suite; undefined if neither the archive nor the server has the package. */
export async function reconcile(
  repository: Repository,
  reporter: Reporter,
  candidates: Candidates,
): Promise<{ commit: CommitId; version: Version } | undefined> {
  const { objects } = repository;
  const server = candidates.server && (await readHistoryInput(objects, candidates.server, LABELS.server));
  const followsHead = candidates.exactStyle === undefined;
  const tracked =
    candidates.ours && followsHead ? await followHead(repository, reporter, candidates.ours) : candidates.ours;
  const ours = tracked && (await readHistoryInput(objects, tracked, LABELS.ours));
  const inputs = await chooseInputs({ repository, reporter, server, ours, followsHead }, candidates.archive);
  const [winner, ...others] = inputs;
  if (!winner) return undefined;

  const covered = ours && (await Promise.all(inputs.map(({ commit }) => isAncestor(repository, ours.commit, commit))));
  const addsOurs = ours && !covered?.includes(true);
  if (addsOurs) others.push(ours);
  const { version } = winner.entry;
  if (ours && compareVersions(version, ours.entry.version) < 0) {
    reporter.warn(
      `${candidates.source} has gone back from ${ours.entry.version} to ${version} in ${candidates.canonicalSuite}, or the mirror is out of date.\n` +
        '"git merge" of this undoes the later changes. "dgit pull" keeps those that were pushed from git.',
    );
  }
  if (others.length === 0) return { commit: winner.commit, version };

  const subject = `Record ${candidates.source} (${version}) in archive suite ${candidates.canonicalSuite}\n`;
  const body = `Record that\n${describe(winner)}should be treated as descended from\n${others.map(describe).join('')}`;
  const isImport = winner.label === LABELS.imported;
  const style = candidates.exactStyle ?? (await chooseImportStyle(repository, isImport ? [winner.commit] : []));
  // An upload without dgit on top of a push reads best with the push as first parent.
  const merge =
    isImport && !addsOurs
      ? writePseudomerge(objects, winner, [...others, winner], subject, style)
      : writePseudomerge(objects, winner, [winner, ...others], `${subject}\n${body}`, style);
  const inHead = followsHead ? await mergeInHead(repository, await readCommit(objects, merge)) : undefined;
  return { commit: inHead ?? merge, version };
}
