// The name and text that a patch command gives to the patch that it makes of a commit.
import type { StoredCommit } from '../../git/commit.ts';
import type { TreePair } from '../../git/merge.ts';
import type { Tree } from '../../git/tree.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { describeCommit, inUtf8 } from '../fixup/describe-commit.ts';
import type { Patcher } from '../patch.ts';
import { PATCH_DIRECTORY } from '../series.ts';
import { newHeader } from './patch-commit.ts';

export interface PatchForm {
  /** `position` is the patch's place in the series, counted from 1. */
  name(commit: StoredCommit, position: number): Promise<string>;
  /** It may be the header alone, to which `rewriteSeries` adds the diff. */
  content(commit: StoredCommit, name: string, change: TreePair): Promise<Buffer>;
}

/** For a patches-applied branch, where patches are named as quilt fixup names them. */
export function plainForm(patcher: Patcher): PatchForm {
  return {
    name: async (commit) => (await describeCommit(patcher, commit, '')).name,
    content: async (commit) => encodeBytes(newHeader(inUtf8(commit))),
  };
}

/** `wanted`, with a number before its suffix if that name is taken, or is that of a file in debian/patches. */
export async function freePatchName(packaging: Tree, wanted: string, taken: ReadonlySet<string>): Promise<string> {
  for (let number = 1; ; number++) {
    const name = number === 1 ? wanted : wanted.replace(/(?:\.patch|\.diff)?$/, `-${number}$&`);
    if (!taken.has(name) && !(await packaging.entry(`${PATCH_DIRECTORY}/${name}`))) return name;
  }
}
