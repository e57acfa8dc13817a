const IGNORED_BY_HFS = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g;
const NTFS_SPELLING = /(?:^|\\)(?:\.git|git~1)[. ]*(?:$|[:\\])/i;

/** Whether git would take this path component for `.git` on some file system, and so refuses to check it out. */
export function isDotGit(name: string): boolean {
  return NTFS_SPELLING.test(name) || /^\.git$/i.test(name.replace(IGNORED_BY_HFS, ''));
}

/** Whether git can hold `path` in a tree and check it out below the work tree's top. */
export function isSafeTreePath(path: string): boolean {
  return path
    .split('/')
    .every((name) => name !== '' && name !== '.' && name !== '..' && !name.includes('\0') && !isDotGit(name));
}
