// An ssh login may ask for a passphrase, or for a touch of a security key. Two at once garble the terminal, or fail.
// The terminal and the key are the whole process's, so the queue is too.

let last: Promise<unknown> = Promise.resolve();

/** Starts `login` once all earlier ones have ended, well or badly. It must not wait for a later one. */
export function oneLoginAtATime<T>(login: () => Promise<T>): Promise<T> {
  const result = last.then(login);
  last = result.catch(() => {});
  return result;
}
