import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { createTwoFilesPatch } from 'diff';
import { encodeBytes } from '../../src/system/bytes.ts';
import type { Sandbox } from './sandbox.ts';
import { file, type Member, tar, under } from './tar.ts';

export const MAINTAINER = 'Tester <t@example.org>';
/** In UTC, because only then do dgit 10.7 and 12 give the same commit ids. */
export const DATE = 'Tue, 14 Nov 2023 22:13:20 +0000';

export const numbered = (count: number, word = 'line') =>
  Array.from({ length: count }, (_, i) => `${word} ${i + 1}\n`).join('');

export const UPSTREAM = { README: 'An example.\n', 'src/main.c': numbered(20) };

export function changelogEntry(
  version: string,
  { source = 'ex', suite = 'sid', maintainer = MAINTAINER, date = DATE } = {},
) {
  return `${source} (${version}) ${suite}; urgency=medium\n\n  * Release ${version}.\n\n -- ${maintainer}  ${date}\n`;
}

/** A unified diff of one file; null is a side that does not exist. */
export function diff(path: string, before: string | null, after: string | null) {
  const [from, to] = [before === null ? '/dev/null' : `a/${path}`, after === null ? '/dev/null' : `b/${path}`];
  return createTwoFilesPatch(from, to, before ?? '', after ?? '', undefined, undefined, { context: 3 }).replace(
    /^[^]*?^(?=--- )/m,
    '',
  );
}

export function compress(data: Buffer, suffix: string) {
  if (suffix === 'gz') return gzipSync(data);
  const program = { xz: ['xz', '-0'], lzma: ['xz', '-0', '--format=lzma'], bz2: ['bzip2'] }[suffix]!;
  return execFileSync(program[0], program.slice(1), { input: data, maxBuffer: 1 << 30 });
}

// Builds one small Architecture: all package, needing nothing but dpkg-dev.
const rules = (source: string) => `#!/usr/bin/make -f
build build-arch build-indep binary-arch:
clean:
\trm -rf debian/tmp debian/files
binary binary-indep:
\tinstall -D -m 644 README debian/tmp/usr/share/${source}/README
\tinstall -d -m 755 debian/tmp/DEBIAN
\tdpkg-gencontrol
\tdpkg-deb --root-owner-group --build debian/tmp ..
`;

/** A small, valid source package, written without dpkg. Change its parts, then `write` it. */
export class SourcePackage {
  readonly source: string;
  readonly version: string;
  readonly format: string;
  upstream: Member[] = Object.entries(UPSTREAM).map(([name, content]) => file(name, content));
  /** By path under debian/. */
  debian: Record<string, string | Buffer>;
  /** The files that the .dsc lists. `write` adds the usual ones that are missing. */
  files: Record<string, Buffer> = {};

  constructor({ source = 'ex', version = '1.0-1', format = '3.0 (quilt)', suite = 'sid' } = {}) {
    [this.source, this.version, this.format] = [source, version, format];
    this.debian = {
      changelog: changelogEntry(version, { source, suite }),
      control: `Source: ${source}\nSection: misc\nPriority: optional\nMaintainer: ${MAINTAINER}\nRules-Requires-Root: no\nStandards-Version: 4.6.2\n\nPackage: ${source}\nArchitecture: all\nDescription: an example\n Made by a test.\n`,
      rules: rules(source),
      'source/format': `${format}\n`,
    };
  }

  get stem() {
    return `${this.source}_${this.version.replace(/^\d+:/, '')}`;
  }

  get origStem() {
    return `${this.stem.replace(/(_.*)-[^-]*$/, '$1')}.orig`;
  }

  /** Adds a patch to the end of the series. */
  patch(name: string, content: string | Buffer) {
    this.debian[`patches/${name}`] = content;
    this.debian['patches/series'] = `${String(this.debian['patches/series'] ?? '')}${name}\n`;
    return this;
  }

  debianMembers() {
    return under(
      'debian',
      Object.entries(this.debian).map(([name, content]) => file(name, content, name === 'rules' ? 0o755 : 0o644)),
    );
  }

  addOrig(archive = tar(under('upstream', this.upstream)), suffix = 'gz') {
    return this.#add(`${this.origStem}.tar.${suffix}`, compress(archive, suffix));
  }

  addComponent(component: string, members: Member[], suffix = 'gz') {
    return this.#add(`${this.origStem}-${component}.tar.${suffix}`, compress(tar(members), suffix));
  }

  addDebianTarball(members = this.debianMembers(), suffix = 'gz') {
    return this.#add(`${this.stem}.debian.tar.${suffix}`, compress(tar(members), suffix));
  }

  /** For format 1.0: a diff that creates debian/, followed by `more`. */
  addDiff(more = '') {
    const created = Object.entries(this.debian).map(([name, content]) => diff(`debian/${name}`, '', String(content)));
    return this.#add(`${this.stem}.diff.gz`, gzipSync(encodeBytes(created.join('') + more)));
  }

  addNativeTarball(archive = tar(under('native', [...this.upstream, ...this.debianMembers()])), suffix = 'gz') {
    return this.#add(`${this.stem}.tar.${suffix}`, compress(archive, suffix));
  }

  /** The same for two packages only if they write the same files. */
  identity() {
    return this.#complete();
  }

  /** Writes the files and the .dsc into a directory, and returns the path of the .dsc. */
  write(box: Sandbox, directory = '.', editDsc = (text: string) => text) {
    const dsc = this.#complete();
    for (const [name, content] of Object.entries(this.files)) box.write(join(directory, name), content);
    return box.write(join(directory, `${this.stem}.dsc`), editDsc(dsc));
  }

  /** Adds the usual files that are missing, and gives the text of the .dsc. */
  #complete() {
    const lacks = (part: string) => !Object.keys(this.files).some((name) => name.includes(part));
    if (this.format === '3.0 (native)' || !this.version.includes('-')) {
      if (lacks('.tar.')) this.addNativeTarball();
    } else {
      if (lacks('.orig.tar')) this.addOrig();
      if (this.format === '1.0' && lacks('.diff.gz')) this.addDiff();
      if (this.format !== '1.0' && lacks('.debian.tar')) this.addDebianTarball();
    }
    const list = (algorithm: string) =>
      Object.entries(this.files)
        .map(([name, content]) => ` ${createHash(algorithm).update(content).digest('hex')} ${content.length} ${name}\n`)
        .join('');
    return (
      `Format: ${this.format}\nSource: ${this.source}\nBinary: ${this.source}\nArchitecture: all\nVersion: ${this.version}\n` +
      `Maintainer: ${MAINTAINER}\nChecksums-Sha1:\n${list('sha1')}Checksums-Sha256:\n${list('sha256')}Files:\n${list('md5')}`
    );
  }

  #add(name: string, content: Buffer) {
    this.files[name] = content;
    return name;
  }
}

/** Commits a new changelog entry on top of the old ones. */
export function release(
  box: Sandbox,
  tree: string,
  version: string,
  options: Parameters<typeof changelogEntry>[1] = {},
) {
  const changelog = `${changelogEntry(version, options)}\n${box.read(join(tree, 'debian/changelog'))}`;
  return box.commit(tree, `Release ${version}`, { 'debian/changelog': changelog });
}
