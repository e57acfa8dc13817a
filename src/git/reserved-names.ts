const IGNORED_BY_HFS = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g;
const NTFS_SPELLING = /(?:^|\\)(?:\.git|git~1)[. ]*(?:$|[:\\])/i;
/** `.gitmodules`, and the short names that NTFS may give it. */
const NTFS_GITMODULES =
  /(?:^|\\)(?:\.gitmodules|gitmod~[1-4]|(?:gi7eba|gi7eb|gi7e|gi7|gi|g|)~[1-9]\d*(?<=(?:^|\\).{8}))[. ]*(?:$|:)/i;

/** Whether git would take this path component for `.git` on some file system, and so refuses to check it out. */
export function isDotGit(name: string): boolean {
  return NTFS_SPELLING.test(name) || /^\.git$/i.test(name.replace(IGNORED_BY_HFS, ''));
}

/** Whether git would take this path component for `.gitmodules`, which it does not allow to be a symlink. */
export function isDotGitmodules(name: string): boolean {
  return NTFS_GITMODULES.test(name) || /^\.gitmodules$/i.test(name.replace(IGNORED_BY_HFS, ''));
}

/** Whether git can hold `path` in a tree and check it out below the work tree's top. */
export function isSafeTreePath(path: string): boolean {
  return path
    .split('/')
    .every((name) => name !== '' && name !== '.' && name !== '..' && !name.includes('\0') && !isDotGit(name));
}
