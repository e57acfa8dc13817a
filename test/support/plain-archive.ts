import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { QueryContext } from '../../src/archive/query.ts';
import { builtInConfig } from '../../src/config/built-in.ts';
import { Distro } from '../../src/config/distro.ts';
import { configSource, GitConfig } from '../../src/config/git-config.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import type { Sandbox } from './sandbox.ts';
import { changelogEntry, SourcePackage } from './source-package.ts';

export const sha256 = (content: string | Buffer) => createHash('sha256').update(content).digest('hex');

const POOL = 'pool/main/e/ex';

/** The distro `test` as plain files, in which any state of the archive and of its git server is quick to set up. */
export class PlainArchive {
  readonly box: Sandbox;
  /** The git server's repository for `ex`. */
  readonly server: string;

  constructor(box: Sandbox, url = `file://${box.root}`) {
    this.box = box;
    this.server = box.path('git/ex.git');
    box.git('.', 'init', '-q', '--bare', this.server);
    const suites = [['sid', 'unstable'], ['sid-y'], ['sid-z']];
    box.write('aq/suites', JSON.stringify(suites.map(([codename, name = codename]) => ({ name, codename }))));
    for (const suite of suites.flat()) box.write(`aq/dsc_in_suite/${suite}/ex`, '[]');
    box.append(
      'home/.gitconfig',
      `[dgit-distro "test"]\ngit-url = ${box.path('git')}\ngit-check = true\narchive-query = ftpmasterapi:\n` +
        `archive-query-url = ${url}/aq/\nmirror = ${url}/mirror\n`,
    );
  }

  /** Makes a version of `ex`, with `fields` added to its .dsc, the only one in a suite. */
  upload(version: string, { suite = 'sid', fields = '' } = {}) {
    const dsc = new SourcePackage({ version }).write(this.box, `mirror/${POOL}`, (text) => text + fields);
    const row = { version, component: 'main', filename: `e/ex/${basename(dsc)}`, sha256sum: sha256(readFileSync(dsc)) };
    this.list([row], suite);
    return row;
  }

  list(rows: object[], suite = 'sid') {
    for (const name of suite === 'sid' ? ['sid', 'unstable'] : [suite]) {
      this.box.write(`aq/dsc_in_suite/${name}/ex`, JSON.stringify(rows));
    }
  }

  /** Makes a commit of a version on the server, with its archive/ tag. */
  commit(version: string, parent?: string, files: Record<string, string> = {}) {
    const tag = `refs/tags/archive/test/${version}`;
    const contents = Object.entries({
      'debian/changelog': changelogEntry(version),
      'debian/control': 'Source: ex\n',
      ...files,
    });
    const input =
      `commit ${tag}\ncommitter T <t@example.org> 1700000000 +0000\ndata 5\nWork\n${parent ? `from ${parent}\n` : ''}` +
      contents.map(([path, text]) => `M 644 inline ${path}\ndata ${text.length}\n${text}\n`).join('');
    this.box.run(['git', 'fast-import', '--quiet', '--force'], { cwd: this.server, input });
    return this.box.git(this.server, 'rev-parse', tag);
  }

  /** As `commit`, and moves the suite's branch as a push does. */
  push(version: string, parent?: string, files?: Record<string, string>) {
    const commit = this.commit(version, parent, files);
    this.box.git(this.server, 'update-ref', 'refs/dgit/sid', commit);
    return commit;
  }

  dgitField(commit: string, version: string, distro = 'test', url = this.server) {
    return `Dgit: ${commit} ${distro} archive/test/${version} ${url}\n`;
  }
}

interface AptSuite {
  /** Of the Release file, from the archive's top. */
  directory?: string;
  index?: string;
  fields?: string;
  signing?: 'inline' | 'detached' | 'none';
  gpgOptions?: string[];
  version?: string;
  editDsc?: (text: string) => string;
  hash?: 'SHA256' | 'SHA512' | 'SHA1';
}

/** Writes a suite of an apt archive in `mirror/`, signed with the sandbox's key, and returns its index's checksum. */
export function writeAptSuite(box: Sandbox, suite: AptSuite = {}) {
  const { directory = 'dists/sid', index = 'main/source/Sources.gz', version = '1.0-1', signing = 'inline' } = suite;
  const source = new SourcePackage({ version });
  const dsc = source.write(box, `mirror/${POOL}`, suite.editDsc);
  const files = Object.entries({ [basename(dsc)]: readFileSync(dsc), ...source.files });
  const sums = files.map(([name, content]) => ` ${sha256(content)} ${content.length} ${name}\n`).join('');
  const stanza = (name: string) =>
    `Package: ${name}\nVersion: ${version}\nDirectory: ${POOL}\nChecksums-Sha256:\n${sums}`;
  const sources = gzipSync([`${stanza('lex')}X-Package: ex\n`, stanza('ex'), stanza('ex2')].join('\n'));
  box.write(`mirror/${directory}/${index}`, sources);
  const { fields = 'Suite: unstable\nCodename: sid\n', hash = 'SHA256' } = suite;
  const digest = createHash(hash).update(sources).digest('hex');
  box.write(`mirror/${directory}/Release`, `${fields}${hash}:\n ${digest} ${sources.length} ${index}\n`);
  const how = signing === 'inline' ? ['-o', 'InRelease', '--clearsign'] : ['-o', 'Release.gpg', '-ab'];
  if (signing !== 'none') {
    box.run(['gpg', '--batch', '--yes', ...(suite.gpgOptions ?? []), ...how, 'Release'], {
      cwd: `mirror/${directory}`,
    });
  }
  return digest;
}

/** For calling the library about `ex`, with these settings of the distro `test`. */
export function queryContext(
  box: Sandbox,
  settings: Record<string, string>,
  suite = 'sid',
  name = 'test',
): QueryContext {
  const own = Object.entries(settings).map(([key, value]) => [`dgit-distro.${name}.${key}`, value] as const);
  return {
    distro: new Distro(new GitConfig([configSource('test', own), builtInConfig()]), { suite, name }),
    programs: box.programs(),
    reporter: silentReporter,
    retryPolicy: { timeoutSeconds: 20, retries: 1 },
    source: 'ex',
    cacheDirectory: box.path('cache'),
    existingPackage: 'dpkg',
  };
}
