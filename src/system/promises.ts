/** Starts `work` at the first call, and gives every call the same result. */
export function once<T>(work: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => (result ??= work());
}

/**
 * Like `Promise.all`, but waits for every task, so that none is still writing when its directory is removed, and
 * reports the failure that comes first in the list, so that the message does not depend on timing.
 */
export async function sideBySide<T extends readonly unknown[] | []>(
  tasks: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  const failure = (await Promise.allSettled<readonly unknown[]>(tasks)).find((result) => result.status === 'rejected');
  if (failure) throw failure.reason;
  return Promise.all(tasks);
}
