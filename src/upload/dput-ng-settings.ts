// Faults in dput-ng's configuration. It cannot print that, so it is asked to check a .changes that lists no files,
// which sends nothing and connects to nothing. Only complaints about the host and the suite count.
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Programs } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';

export interface DputNgVerdict {
  /** Why it cannot use its configuration. */
  readonly unreadable: string | undefined;
  readonly knowsHost: boolean;
  /** Why the host does not take the suite. */
  readonly suiteRefusal: string | undefined;
  /** The host's settings, as far as it read them. */
  readonly profile: ReadonlyMap<string, string>;
}

const UNREADABLE =
  /^(?:\S+Error: )?((?:Error parsing file |syntax error in |Error with config file |No such (?:schema|uploader)).*)/im;
const MISSING_KEY = /^KeyError: '(incoming|fqdn|method)'$/m;
const REFUSED_SUITE = /^(?:'.*' doesn't match '.*'|`.*' not in the codename group)$/m;

export function askDputNg(programs: Programs, host: string | undefined, suite: string): Promise<DputNgVerdict> {
  return withScratchDirectory(programs.env.TMPDIR ?? tmpdir(), async (directory) => {
    const changes = join(directory, 'probe.changes');
    writeFileSync(changes, `Distribution: ${suite}\n`);
    const args = ['--check-only', '--debug', '--no-upload-log', ...(host ? [host] : []), changes];
    const { stderr } = await programs.run('dput', args, { allow: 'any' });
    const settings = stderr.matchAll(/^\[DEBUG\] .*\(get_config\) \t(\w+): (.*)$/gm);
    return {
      unreadable:
        UNREADABLE.exec(stderr)?.[1] ?? MISSING_KEY.exec(stderr)?.[1]?.replace(/^/, 'the profile lacks the key '),
      knowsHost: !stderr.includes("was given host, but we don't know about it"),
      suiteRefusal: REFUSED_SUITE.exec(stderr)?.[0],
      profile: new Map(Array.from(settings, ([, key = '', value = '']) => [key, value])),
    };
  });
}
