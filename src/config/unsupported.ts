import { DgitError } from '../system/error.ts';
import type { Distro } from './distro.ts';

const KEY = 'unsupported-error';

/** Refuses a distro whose settings say that it must not be used. An empty value lifts a weaker setting's refusal. */
export function refuseUnsupported(distro: Distro): void {
  const reason = distro.get(KEY);
  if (!reason) return;
  const access = distro.pushing ? 'push to' : 'use';
  throw new DgitError(`cannot ${access} the suite ${distro.choice.suite} of the distro ${distro.base}: ${reason}`, {
    hint:
      `The setting ${distro.keyInUse(KEY)} forbids it. Follow that distro's own procedure.\n` +
      "If the suite is another distro's, name that with -d DISTRO.",
  });
}
