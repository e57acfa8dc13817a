import { parseChangelog } from '../../debian/changelog.ts';
import { splitVersion, type UpstreamVersion } from '../../debian/version.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import type { CommitId, ObjectId, TreeId } from '../../git/object.ts';
import type { TreeEntry } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { isBinary, overlay, shippedFiles } from '../binaries.ts';
import { readText, upstreamTreeOf } from '../package-tree.ts';
import type { Patcher } from '../patch.ts';
import { applySeriesToOrig, quietly, unlessFaulty } from '../patched-tree.ts';
import { PATCH_DIRECTORY, readSeries } from '../series.ts';

/** The parts of a commit that matter to fixup. */
export interface Snapshot {
  readonly commit: StoredCommit;
  readonly tree: Tree;
  /** Its upstream tree, with shipped binaries as they are in HEAD's source package, since no patch carries them. */
  readonly upstreamTree: TreeId;
  /** The id of debian/patches. */
  readonly patches: ObjectId | undefined;
}

/** HEAD's source package, as upstream trees that include the shipped binaries. */
export interface Baseline {
  readonly upstreamVersion: UpstreamVersion;
  readonly shipped: ReadonlyMap<string, TreeEntry>;
  readonly orig: TreeId;
  /** The patched tree of HEAD's series. */
  readonly applied: TreeId;
}

/** Reads each commit once, and applies each distinct series once. */
export class Snapshots {
  readonly patcher: Patcher;
  readonly baseline: Baseline;
  readonly #snapshots = new Map<CommitId, Promise<Snapshot>>();
  readonly #patchedTrees = new Map<ObjectId | undefined, TreeId | undefined>();
  readonly #versions = new Map<ObjectId | undefined, UpstreamVersion | undefined>();

  constructor(patcher: Patcher, baseline: Baseline, headPatches: ObjectId | undefined) {
    this.patcher = quietly(patcher);
    this.baseline = baseline;
    this.#patchedTrees.set(headPatches, baseline.applied);
  }

  at(id: CommitId): Promise<Snapshot> {
    const snapshot = this.#snapshots.get(id) ?? this.#read(id);
    this.#snapshots.set(id, snapshot);
    return snapshot;
  }

  /** The parents that the repository has: a shallow clone lacks some. */
  async parents({ commit }: Snapshot): Promise<Snapshot[]> {
    const parents = await Promise.all(commit.parents.map((id) => unlessFaulty(this.at(id))));
    return parents.filter((parent) => parent !== undefined);
  }

  /** What the commit's series makes of HEAD's orig; undefined if it does not apply. */
  async patchedTree({ patches, tree }: Snapshot): Promise<TreeId | undefined> {
    if (!this.#patchedTrees.has(patches))
      this.#patchedTrees.set(patches, await unlessFaulty(applySeriesToOrig(this.patcher, this.baseline.orig, tree)));
    return this.#patchedTrees.get(patches);
  }

  /** Whether all of the commit's upstream changes are in its own patches. */
  async isFixedUp(snapshot: Snapshot): Promise<boolean> {
    if (!this.#patchedTrees.has(snapshot.patches)) {
      // Two cheap answers, which save applying every series in a long history.
      if (snapshot.upstreamTree === this.baseline.orig)
        return (await unlessFaulty(readSeries(snapshot.tree)))?.length === 0;
      if ((await this.#upstreamVersion(snapshot)) !== this.baseline.upstreamVersion) return false;
    }
    return (await this.patchedTree(snapshot)) === snapshot.upstreamTree;
  }

  async #upstreamVersion({ tree }: Snapshot): Promise<string | undefined> {
    const id = (await tree.entry('debian/changelog'))?.id;
    if (!this.#versions.has(id)) {
      const heading = /^\w.*/m.exec(await readText(tree, 'debian/changelog'))?.[0] ?? '';
      const [entry] = parseChangelog(heading).entries;
      this.#versions.set(id, entry && splitVersion(entry.version).upstream);
    }
    return this.#versions.get(id);
  }

  async #read(id: CommitId): Promise<Snapshot> {
    const { objects } = this.patcher.repository;
    const commit = await readCommit(objects, id);
    const tree = new Tree(objects, commit.tree);
    const upstreamTree = new Tree(objects, await upstreamTreeOf(objects, commit.tree));
    const orig = new Tree(objects, this.baseline.orig);
    for (const [path, own] of await shippedFiles(tree)) {
      const entry = await orig.entry(path);
      if (this.baseline.shipped.has(path) || !((await isBinary(objects, own)) || (await isBinary(objects, entry))))
        continue;
      await (entry ? upstreamTree.set(path, entry) : upstreamTree.remove(path));
    }
    return {
      commit,
      tree,
      upstreamTree: await overlay(objects, await upstreamTree.write(), this.baseline.shipped),
      patches: (await tree.entry(PATCH_DIRECTORY))?.id,
    };
  }
}
