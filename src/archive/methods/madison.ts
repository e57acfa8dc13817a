import { fileStem, isDistroName } from '../../debian/names.ts';
import { trim } from '../../debian/text.ts';
import { compareVersions, isVersion, type Version } from '../../debian/version.ts';
import { DgitError, errorMessage } from '../../system/error.ts';
import { overLimit } from '../../system/limits.ts';
import { once } from '../../system/promises.ts';
import { withResourceLimits } from '../../system/resource-limits.ts';
import { dscOnMirrors } from '../mirrors.ts';
import { upstreamFiles } from '../package-files.ts';
import { CANNOT_TELL } from '../pool-search.ts';
import { findAvailableDsc, unobtainablePackage } from '../published-dsc.ts';
import { withUpstreamVersion } from '../published-origs.ts';
import type { ArchiveQuery, PublishedSource, QueryContext } from '../query.ts';
import { poolDirectory } from '../url.ts';

interface MadisonRow {
  readonly version: Version;
  readonly suite: string;
  readonly component: string;
}

const TIMED_OUT = 124;
const RMADISON_MEMORY = 128 << 20;

/** Highest version first. Without `suite`, it asks about all suites. */
async function askMadison(
  context: QueryContext,
  service: string,
  source: string,
  suite?: string,
): Promise<MadisonRow[]> {
  const { distro, programs, retryPolicy } = context;
  programs.requireInstalled('rmadison');
  const hint = `Check the network, and the setting ${distro.keyFor('archive-query')}; for an apt archive, use --mirror=URL.`;
  const name = service || (distro.get('madison-distro') ?? distro.base);
  // rmadison would wait for ever, and its own downloader must be ended with it.
  const commands = new Map([['rmadison', ['timeout', String(retryPolicy.timeoutSeconds), 'rmadison']]]);
  // It holds the whole reply before it prints any.
  const memoryBytes = RMADISON_MEMORY + 4 * programs.limits['reply-size'];
  const { status, stdout } = await withResourceLimits(programs.with({ commands }), 'rmadison', { memoryBytes })
    .run('rmadison', ['-asource', ...(suite === undefined ? [] : [`-s${suite}`]), `-u${name}`, source], {
      hint,
      allow: [TIMED_OUT],
      replyFrom: 'rmadison',
    })
    .catch((error: unknown) => {
      throw /Out of memory/.test(errorMessage(error))
        ? overLimit(programs.limits, 'reply-size', 'the reply of rmadison')
        : error;
    });
  if (status === TIMED_OUT)
    throw new DgitError(`rmadison had no answer in ${retryPolicy.timeoutSeconds} seconds`, { hint });
  const reply = stdout.toString();
  const rows = reply
    .split('\n')
    .filter((line) => trim(line) !== '')
    .map((line) => {
      const [listed, version = '', place = ''] = line.split('|').map(trim);
      const [listedIn = '', component = distro.require('archive-query-default-component')] = place.split('/');
      if (listed === source && isVersion(version) && listedIn && isDistroName(component)) {
        return { version, suite: listedIn, component };
      }
      throw new DgitError(`rmadison gave a line that cannot be read: ${line.slice(0, 200)}`, { hint });
    });
  return rows.sort((a, b) => compareVersions(b.version, a.version));
}

export function madisonQuery(context: QueryContext, service: string): ArchiveQuery {
  const { distro, source, existingPackage } = context;
  const rows = once(() => askMadison(context, service, source, distro.choice.suite));
  const listing = ({ version, component }: MadisonRow): PublishedSource => ({
    version,
    sha256: undefined,
    ...dscOnMirrors(context, `pool/${component}/${poolDirectory(source)}/${fileStem(source, version)}.dsc`),
  });
  return {
    async canonicalSuite() {
      const row = (await rows())[0] ?? (await askMadison(context, service, existingPackage, distro.choice.suite))[0];
      if (row) return row.suite;
      throw new DgitError(
        `rmadison finds neither ${source} nor ${existingPackage} in the suite ${distro.choice.suite}`,
        {
          hint: "Check the suite's name, or name a package that it has with --existing-package=PACKAGE.",
        },
      );
    },
    versions: async () => (await rows()).map(listing),
    ...CANNOT_TELL,
    async origsInAllSuites(upstreamVersion) {
      const listed = withUpstreamVersion((await askMadison(context, service, source)).map(listing), upstreamVersion);
      const dscs = [];
      for (const each of listed) dscs.push(await findAvailableDsc(context, source, [each]));
      if (listed[0] && !dscs.some(Boolean)) throw unobtainablePackage(source, listed[0].version);
      return dscs.flatMap((published) => (published ? upstreamFiles(published) : []));
    },
  };
}
