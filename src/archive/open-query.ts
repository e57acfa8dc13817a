import { configurationError } from '../config/git-config.ts';
import { UNRELEASED } from '../debian/changelog.ts';
import { isSuiteName } from '../debian/names.ts';
import { compareVersions } from '../debian/version.ts';
import { DgitError } from '../system/error.ts';
import { once } from '../system/promises.ts';
import { joinedDirectory } from './joined-archive.ts';
import { aptgetQuery } from './methods/aptget.ts';
import { dummycatQuery } from './methods/dummycat.ts';
import { dummycatApiQuery, ftpmasterApiQuery } from './methods/ftpmaster-api.ts';
import { joinedQuery } from './methods/joined.ts';
import { madisonQuery } from './methods/madison.ts';
import type { ArchiveQuery, QueryContext } from './query.ts';

/** Each is given the text after the colon in the `archive-query` setting. */
const METHODS = new Map<string, (context: QueryContext, data: string) => ArchiveQuery>([
  ['aptget', aptgetQuery],
  ['dummycat', dummycatQuery],
  ['dummycatapi', dummycatApiQuery],
  ['ftpmasterapi', ftpmasterApiQuery],
  ['madison', madisonQuery],
]);

function checkSuite(suite: string, method: string): void {
  if (suite === UNRELEASED) {
    throw new DgitError('UNRELEASED is not a suite of any archive', {
      hint: 'Name a suite, or finish the changelog entry with: dgit changelog --release',
    });
  }
  // An apt archive's suites are directories, and a suite map may take other signs.
  if (method === 'aptget' ? /^[-+.:/~\w]+$/.test(suite) : isSuiteName(suite) && !suite.startsWith('.')) return;
  throw new DgitError(`"${suite}" is not the name of one suite`, {
    kind: 'usage',
    hint: 'A suite is named like sid or bookworm-security. Only clone, fetch, pull and checkout take a list.',
  });
}

/** The distro's `archive-query` method. Nothing is asked until needed, and nothing twice. */
export function openQuery(context: QueryContext): ArchiveQuery {
  const { distro } = context;
  const setting = distro.require('archive-query');
  const [, name = '', data = ''] = /^(\w+):(.*)$/.exec(setting) ?? [];
  const method = METHODS.get(name);
  if (!method) {
    throw configurationError(
      name === 'sshpsql'
        ? `the distro ${distro.base} uses the archive-query method sshpsql, which is obsolete and not supported`
        : `the distro ${distro.base} has the unknown archive-query method "${setting}"`,
      `Set ${distro.keyFor('archive-query')} to one of: ${[...METHODS.keys()].join(': ')}:`,
    );
  }
  checkSuite(distro.choice.suite, name);
  // A joined archive's setting names a copy that is kept for Debian's dgit. We can ask the archive itself.
  const joined = joinedDirectory(distro);
  const isJoined = joined !== undefined && setting === `dummycat:${joined}/index`;
  const query = isJoined ? joinedQuery(context, joined) : method(context, data);
  return {
    ...query,
    versions: once(async () => (await query.versions()).toSorted((a, b) => compareVersions(b.version, a.version))),
    canonicalSuite: once(async () => {
      const suite = await query.canonicalSuite();
      if (/^\w[-+.\w]*$/.test(suite) && !/\.\.|\.$|\.lock$/.test(suite)) return suite;
      throw new DgitError(`the archive calls the suite ${distro.choice.suite} "${suite}", which cannot name a branch`, {
        hint: `For an apt archive, give it another name with the setting ${distro.keyFor('aptget-suite-rmap')}.`,
      });
    }),
  };
}
