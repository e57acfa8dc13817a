// Faults in the configuration of dput or dput-ng, found before git is published. The program itself is asked, and is
// given nothing that it could send. Whatever is in doubt is left for the upload to find out.
import { existsSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';

const NG_UNREADABLE =
  /^(?:\S+Error: )?((?:Error parsing file |syntax error in |Error with config file |No such (?:schema|uploader)).*)/im;
const MISSING_KEY = /^KeyError: '(incoming|fqdn|method)'$/m;
const REFUSED_SUITE = /^(?:'.*' doesn't match '.*'|`.*' not in the codename group)$/m;

export interface DputTarget {
  /** Undefined if dput is to choose. */
  readonly host: string | undefined;
  readonly suite: string;
  readonly delayedDays: string | undefined;
}

const LONGEST_DELAY = 15;
const UNREADABLE = /^(?:Config error|Error parsing configuration|Error: Could not open any configfile)/m;
const MEND = 'Correct that in ~/.dput.cf; see dput.cf(5).';

type Sections = ReadonlyMap<string, ReadonlyMap<string, string>>;

function parseSections(text: string): Sections {
  return new Map(
    Array.from(text.matchAll(/^\[(.+)\]\n((?:[^[\n].*\n)*)/gm), ([, name = '', body = '']) => [
      name,
      new Map(Array.from(body.matchAll(/^(\w+) = (.*(?:\n\t.*)*)/gm), ([, key = '', value = '']) => [key, value])),
    ]),
  );
}

/** The pattern is in Python's syntax. The `u` flag rejects what JavaScript would read in another way. */
function rulesOut(pattern: string, suite: string): boolean {
  try {
    return !new RegExp(`^(?:${pattern})`, 'u').test(suite);
  } catch {
    return false;
  }
}

function suiteIsRefused(suite: string, hostAndReason: string): DgitError {
  return new DgitError(`dput would not send an upload for ${suite} to ${hostAndReason}`, {
    hint: "Check the changelog's suite, the distro's upload-host, and ~/.dput.cf.",
  });
}

function incomingProblems(host: string, method: string, incoming: string): DgitError[] {
  if (method !== 'local' || !incoming.startsWith('/') || existsSync(incoming)) return [];
  return [new DgitError(`dput's incoming directory for ${host}, ${incoming}, does not exist`, { hint: MEND })];
}

function hostProblems(sections: Sections, host: string, suite: string): DgitError[] {
  // Ubuntu's dput takes HOST:ARGUMENT.
  const section = sections.get(host) ?? sections.get(host.replace(/:.*/, ''));
  if (!section) {
    const known = [...sections.keys()].filter((name) => name !== 'DEFAULT').join(' ');
    const hint = `Add [${host}] to ~/.dput.cf, or set the distro's upload-host to one of: ${known}`;
    return [new DgitError(`dput knows no upload host "${host}"`, { hint })];
  }
  // A value that refers to others, or has several lines, counts as unknown.
  const get = (key: string): string =>
    (section.get(key) ?? sections.get('DEFAULT')?.get(key) ?? '').replace(/.*[%\n].*/s, '');
  const allowed = get('allowed_distributions');
  const mayBeMadeFirst = [section, sections.get('DEFAULT')].some((each) => each?.get('pre_upload_command'));
  return [
    ...(rulesOut(allowed, suite) ? [suiteIsRefused(suite, `${host}, whose allowed_distributions is ${allowed}`)] : []),
    ...(mayBeMadeFirst ? [] : incomingProblems(host, get('method'), get('incoming'))),
  ];
}

async function dputNgProblems(programs: Programs, { host, suite }: DputTarget): Promise<DgitError[]> {
  const { unreadable, knowsHost, suiteRefusal, profile } = await askDputNg(programs, host, suite);
  if (unreadable) {
    const hint = 'Correct that in ~/.dput.cf or ~/.dput.d/; see dput(5).';
    return [new DgitError(`dput cannot use its configuration:\n${unreadable}`, { hint })];
  }
  if (!knowsHost) {
    const hint = `Add [${host}] to ~/.dput.cf, or set the distro's upload-host to one that "dirt hosts" lists.`;
    return [new DgitError(`dput knows no upload host "${host}"`, { hint })];
  }
  const get = (key: string): string => profile.get(key) ?? '';
  const name = host ?? get('name');
  return [
    ...(suiteRefusal ? [suiteIsRefused(suite, `${name}: ${suiteRefusal}`)] : []),
    ...(get('pre_upload_command') ? [] : incomingProblems(name, get('method'), get('incoming'))),
  ];
}

/** A replacement for dput may take any call for an upload, so is not asked. */
export async function dputProblems(programs: Programs, target: DputTarget): Promise<DgitError[]> {
  const { host, suite, delayedDays } = target;
  if (programs.command('dput')[0] !== 'dput' || !programs.isInstalled('dput')) return [];
  const problems = [];
  if (Number(delayedDays) > LONGEST_DELAY) {
    const hint = `Give a number of days from 0 to ${LONGEST_DELAY}.`;
    problems.push(new DgitError(`dput has no queue for --delayed=${delayedDays}`, { hint }));
  }
  const { status, stdout, stderr } = await programs.run('dput', ['--print'], { allow: 'any' });
  if (stderr.includes('unrecognized arguments: --print'))
    return [...problems, ...(await dputNgProblems(programs, target))];
  if (status !== 0 && UNREADABLE.test(stderr)) {
    problems.push(new DgitError(`dput cannot use its configuration:\n${stderr.trim()}`, { hint: MEND }));
  }
  const sections = parseSections(decodeBytes(stdout));
  const isKnown = status === 0 && sections.has('DEFAULT') && host !== undefined;
  return [...problems, ...(isKnown ? hostProblems(sections, host, suite) : [])];
}

export interface DputNgVerdict {
  /** Why it cannot use its configuration. */
  readonly unreadable: string | undefined;
  readonly knowsHost: boolean;
  /** Why the host does not take the suite. */
  readonly suiteRefusal: string | undefined;
  /** The host's settings, as far as it read them. */
  readonly profile: ReadonlyMap<string, string>;
}

/**
 * dput-ng cannot print its configuration, so it is asked to check a .changes that lists no files, which sends nothing
 * and connects to nothing. Only complaints about the host and the suite count.
 */
export function askDputNg(programs: Programs, host: string | undefined, suite: string): Promise<DputNgVerdict> {
  return withScratchDirectory(programs.env.TMPDIR ?? tmpdir(), async (directory) => {
    const changes = join(directory, 'probe.changes');
    writeFileSync(changes, `Distribution: ${suite}\n`);
    const args = ['--check-only', '--debug', '--no-upload-log', ...(host ? [host] : []), changes];
    const { stderr } = await programs.run('dput', args, { allow: 'any' });
    const settings = stderr.matchAll(/^\[DEBUG\] .*\(get_config\) \t(\w+): (.*)$/gm);
    return {
      unreadable:
        NG_UNREADABLE.exec(stderr)?.[1] ?? MISSING_KEY.exec(stderr)?.[1]?.replace(/^/, 'the profile lacks the key '),
      knowsHost: !stderr.includes("was given host, but we don't know about it"),
      suiteRefusal: REFUSED_SUITE.exec(stderr)?.[0],
      profile: new Map(Array.from(settings, ([, key = '', value = '']) => [key, value])),
    };
  });
}
