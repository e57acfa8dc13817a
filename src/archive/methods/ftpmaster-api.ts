import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { isDistroName, isOrigOf } from '../../debian/names.ts';
import { splitWords } from '../../debian/text.ts';
import { isVersion } from '../../debian/version.ts';
import { DgitError } from '../../system/error.ts';
import { overFixedLimit } from '../../system/limits.ts';
import { curlDownloader } from '../curl.ts';
import { dscOnMirrors, onMirrors } from '../mirrors.ts';
import { CANNOT_TELL, searchDirectories } from '../pool-search.ts';
import { type Access, type ArchiveQuery, type QueryContext, UnknownSuiteError } from '../query.ts';
import { isPoolPath, localPath, withoutPassword } from '../url.ts';

type Row = Readonly<Record<string, unknown>>;

const MOST_VALUES = 500_000;

/** The options that make curl trust only the first of the `archive-query-tls-key` files that exists. */
function pinOptions({ distro, reporter }: Access, host: string): string[] {
  const setting = distro.get('archive-query-tls-key');
  if (!setting) return [];
  const candidates = setting.replaceAll('%HOST%', host).split(':');
  const certificate = candidates.find((path) => existsSync(path));
  // A redirect to plain http would lead round the certificate.
  if (certificate) return ['--cacert', certificate, '--capath', '/dev/enoent', '--proto-redir', '-all,https'];
  reporter.warn(`no file of archive-query-tls-key exists (${candidates.join(', ')}); trusting the usual authorities`);
  return [];
}

function tlsOptions(access: Access, url: string): string[] {
  const host = /^https:\/\/(?:[^/]*@)?(\[[^\]]*\]|[^/:?#]+)/i.exec(url)?.[1];
  if (host === undefined) return [];
  return [...pinOptions(access, host), ...splitWords(access.distro.get('archive-query-curl-ca-args') ?? '')];
}

function apiUrl({ distro }: Access, path: string): string {
  return distro.require('archive-query-url') + path;
}

function findInApi(access: Access, path: string): Promise<Buffer | undefined> {
  const url = apiUrl(access, path);
  return curlDownloader(access, tlsOptions(access, url)).read(url);
}

function badReply(access: Access, path: string, fault: string): DgitError {
  return new DgitError(`the archive query ${withoutPassword(apiUrl(access, path))} ${fault}`, {
    hint: `Check the setting ${access.distro.keyFor('archive-query-url')}, which must end in a slash, or try again later.`,
  });
}

/** The reply of the distro's query service to `path`. */
export async function readFromApi(access: Access, path: string): Promise<Buffer> {
  const reply = await findInApi(access, path);
  if (!reply) throw badReply(access, path, 'was not found (404)');
  return reply;
}

function parseRows(access: Access, path: string, reply: Buffer): Row[] {
  // Parsed, each of these takes up to a hundred bytes.
  let values = 0;
  for (const sign of '{[,') for (let at = 0; (at = reply.indexOf(sign, at) + 1) > 0 && values <= MOST_VALUES;) values++;
  if (values > MOST_VALUES) throw overFixedLimit(withoutPassword(apiUrl(access, path)), MOST_VALUES, 'values');
  let rows: unknown;
  try {
    rows = JSON.parse(reply.toString());
  } catch {
    throw badReply(access, path, `gave malformed JSON, starting: ${reply.toString('utf8', 0, 60).trim()}`);
  }
  if (!Array.isArray(rows)) throw badReply(access, path, 'gave JSON that is not a list');
  return rows.map((row: unknown) => ({ ...(typeof row === 'object' ? row : {}) }));
}

function isSha256(text: unknown): text is string {
  return typeof text === 'string' && /^[0-9a-f]{64}$/.test(text);
}

/** An SQL LIKE pattern for the name in any directory, encoded as the service expects. A `%` stands for any text. */
function filePattern(name: string): string {
  return `%/${name.replaceAll('_', '\\_')}`.replace(
    /[^-+_.0-9a-z/]/g,
    (sign) => `%${sign.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** Where an entry says that its file is, below the archive's top; undefined if that is no safe path. */
function poolPath({ component, filename }: Row): string | undefined {
  const located = typeof component === 'string' && typeof filename === 'string';
  const isSafe = located && component.split('/').every(isDistroName) && isPoolPath(filename);
  return isSafe ? `pool/${component}/${filename}` : undefined;
}

function unusableEntry(access: Access, path: string, row: Row): DgitError {
  return badReply(access, path, `gave an unusable entry: ${JSON.stringify(row).slice(0, 300)}`);
}

export function ftpmasterApiQuery(context: QueryContext): ArchiveQuery {
  const { distro, source } = context;
  const { suite } = distro.choice;
  const rows = async (path: string): Promise<Row[]> => parseRows(context, path, await readFromApi(context, path));
  return {
    async canonicalSuite() {
      const suites = await rows('suites');
      const [match, ...others] = suites.filter(({ name, codename }) => name === suite || codename === suite);
      if (!match) {
        const known = suites.flatMap(({ codename }) => (typeof codename === 'string' ? [codename] : []));
        throw new UnknownSuiteError(
          `unknown suite ${suite}: the distro ${distro.base} has ${known.join(', ') || 'none'}`,
          {
            hint: 'Name one of those, or name the distro that has it with -d DISTRO.',
          },
        );
      }
      if (others.length > 0) throw badReply(context, 'suites', `lists several suites named ${suite}`);
      if (typeof match.codename !== 'string') throw badReply(context, 'suites', `gives ${suite} no codename`);
      return match.codename;
    },

    async versions() {
      const path = `dsc_in_suite/${suite}/${source}`;
      return (await rows(path)).map((row) => {
        const { version, sha256sum } = row;
        const inPool = poolPath(row);
        if (inPool === undefined || !(typeof version === 'string' && isVersion(version) && isSha256(sha256sum))) {
          throw unusableEntry(context, path, row);
        }
        return { version, sha256: sha256sum, ...dscOnMirrors(context, inPool) };
      });
    },

    async checksumsOfFile(name) {
      const path = `file_in_archive/${filePattern(name)}`;
      const reply = await findInApi(context, path);
      if (!reply) return undefined;
      const checksums = parseRows(context, path, reply).map(({ sha256sum }) => sha256sum);
      if (checksums.every(isSha256)) return checksums;
      throw badReply(context, path, 'gave an entry with no SHA-256');
    },

    async origsInAllSuites(upstreamVersion) {
      const path = `file_in_archive/${filePattern(`${source}_${upstreamVersion}.orig%.tar.%`)}`;
      const reply = await findInApi(context, path);
      if (!reply) return undefined;
      return parseRows(context, path, reply).flatMap((row) => {
        const inPool = poolPath(row);
        if (inPool === undefined || !isSha256(row.sha256sum)) throw unusableEntry(context, path, row);
        const name = posix.basename(inPool);
        if (!isOrigOf(name, source, upstreamVersion)) return [];
        return { name, checksums: { sha256: row.sha256sum }, locations: onMirrors(context, inPool) };
      });
    },

    isWhollyNew: async () => (await rows(`madison?package=${encodeURIComponent(source)}&f=json`)).length === 0,
  };
}

/** The same service as static files, which cannot be searched; a local mirror is searched instead. */
export function dummycatApiQuery(context: QueryContext): ArchiveQuery {
  const mirror = localPath(context.distro.require('mirror'));
  return { ...ftpmasterApiQuery(context), ...(mirror ? searchDirectories([mirror], context) : CANNOT_TELL) };
}
