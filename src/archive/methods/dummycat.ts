import { join } from 'node:path';
import { splitWords, trim } from '../../debian/text.ts';
import { parseVersion } from '../../debian/version.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';
import { dscOnMirrors } from '../mirrors.ts';
import { searchPool } from '../pool-search.ts';
import type { ArchiveQuery, QueryContext } from '../query.ts';

/** Answers from the files `suite.SUITE` and `package.SUITE.PACKAGE` in a directory. */
export function dummycatQuery(context: QueryContext, directory: string): ArchiveQuery {
  const { distro, source } = context;
  const lines = (path: string): string[] =>
    (readFileIfExists(path)?.toString() ?? '')
      .split('\n')
      .map(trim)
      .filter((line) => line !== '' && !line.startsWith('#'));
  const canonicalSuite = (): string => lines(join(directory, `suite.${distro.choice.suite}`))[0] ?? distro.choice.suite;
  return {
    canonicalSuite: async () => canonicalSuite(),
    async versions() {
      const file = join(directory, `package.${canonicalSuite()}.${source}`);
      return lines(file).map((line) => {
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
