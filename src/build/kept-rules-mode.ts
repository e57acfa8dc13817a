import { chmodSync, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { unlessMissing } from '../system/files.ts';
import { onExit } from '../system/scratch.ts';

/** dpkg-buildpackage makes debian/rules executable. Where it was not, that would be left as an uncommitted change. */
export async function keepingRulesMode<T>(top: string, work: () => Promise<T>): Promise<T> {
  const path = join(top, 'debian/rules');
  const before = unlessMissing(() => lstatSync(path));
  if (!before?.isFile() || before.mode & 0o100) return work();
  const restore = (): void => {
    const now = unlessMissing(() => lstatSync(path));
    if (now?.isFile() && now.mode !== before.mode) chmodSync(path, before.mode);
  };
  const cancel = onExit(restore);
  try {
    return await work();
  } finally {
    cancel();
    restore();
  }
}
