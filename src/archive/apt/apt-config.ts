import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { listDirectory } from '../../system/files.ts';
import type { Programs } from '../../system/programs.ts';

/** The `-o` and `-c` options among those meant for apt-get, which every apt program understands. */
export function aptOptions(programs: Programs): string[] {
  const words = programs.command('apt-get').slice(1);
  return words.filter(
    (word, i) =>
      /^(?:-[oc]|--option|--config-file)/.test(word) || /^(?:-[oc]|--option|--config-file)$/.test(words[i - 1] ?? ''),
  );
}

/** apt's settings on this machine. */
export class AptConfig {
  readonly #values: ReadonlyMap<string, string>;

  constructor(dump: string) {
    const settings = Array.from(dump.matchAll(/^(\S+) "(.*)";$/gm));
    this.#values = new Map(settings.map(([, key = '', value = '']) => [key.toLowerCase(), value]));
  }

  get(key: string): string | undefined {
    return this.#values.get(key.toLowerCase()) || undefined;
  }

  /** A file or directory, which apt takes as relative to those of the keys above it. */
  path(key: string): string | undefined {
    if (this.get(key) === undefined) return undefined;
    const names = key.split('::');
    return resolve('/', ...names.map((_, depth) => this.get(names.slice(0, depth + 1).join('::')) ?? ''));
  }

  /** Whether apt has its own way to web servers: a proxy, a private authority, a client certificate or passwords. */
  get hasOwnRoute(): boolean {
    const route = /^acquire::(?:https?|ftp)::(?:.*::)?(?:proxy|cainfo|sslcert)/;
    const [file, directory] = [this.path('Dir::Etc::netrc'), this.path('Dir::Etc::netrcparts')];
    if ((file && existsSync(file)) || (directory && listDirectory(directory).length > 0)) return true;
    return [...this.#values].some(([key, value]) => value !== '' && route.test(key));
  }
}

export function isAptFalse(value: string | undefined): boolean {
  return /^(?:0|no|false|without|off|disable)$/i.test(value ?? '');
}

/** A machine without apt has no settings, and so trusts no key but those that it is given. */
export async function readAptConfig(programs: Programs): Promise<AptConfig> {
  if (!programs.isInstalled('apt-config')) return new AptConfig('');
  const hint = "Correct apt's configuration, or the --apt-get: option.";
  return new AptConfig(await programs.text('apt-config', [...aptOptions(programs), 'dump'], { hint }));
}
