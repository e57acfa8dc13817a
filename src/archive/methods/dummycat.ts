import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { splitWords, trim } from '../../debian/text.ts';
import { parseVersion } from '../../debian/version.ts';
import { DgitError } from '../../system/error.ts';
import { curlDownloader } from '../curl.ts';
import { dscOnMirrors } from '../mirrors.ts';
import { searchPool } from '../pool-search.ts';
import type { ArchiveQuery, QueryContext } from '../query.ts';

/** Answers from the files `suite.SUITE` and `package.SUITE.PACKAGE` in a directory. */
export function dummycatQuery(context: QueryContext, directory: string): ArchiveQuery {
  const { distro, source } = context;
  const lines = async (path: string): Promise<string[]> =>
    ((await curlDownloader(context).read(pathToFileURL(path).href))?.toString() ?? '')
      .split('\n')
      .map(trim)
      .filter((line) => line !== '' && !line.startsWith('#'));
  const canonicalSuite = async (): Promise<string> =>
    (await lines(join(directory, `suite.${distro.choice.suite}`)))[0] ?? distro.choice.suite;
  return {
    canonicalSuite,
    async versions() {
      const file = join(directory, `package.${await canonicalSuite()}.${source}`);
      return (await lines(file)).map((line) => {
        const [version = '', path, ...rest] = splitWords(line);
        if (path === undefined || rest.length > 0) {
          throw new DgitError(`${file} has a malformed line: ${line}`, { hint: 'Each line must be: VERSION PATH' });
        }
        return { version: parseVersion(version, file), sha256: undefined, ...dscOnMirrors(context, path) };
      });
    },
    ...searchPool(context),
  };
}
