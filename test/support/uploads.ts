import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Sandbox } from './sandbox.ts';
import { DATE, MAINTAINER, SourcePackage } from './source-package.ts';
import { file, tar } from './tar.ts';

export function debOf(control: string) {
  const member = (name: string, data: Buffer) => [
    Buffer.from(`${name.padEnd(16)}${'0'.padEnd(12)}0     0     100644  ${String(data.length).padEnd(10)}\`\n`),
    data,
    Buffer.from(data.length % 2 ? '\n' : ''),
  ];
  return Buffer.concat([
    Buffer.from('!<arch>\n'),
    ...member('debian-binary', Buffer.from('2.0\n')),
    ...member('control.tar.gz', gzipSync(tar([file('./control', control)]))),
    ...member('data.tar.gz', gzipSync(tar([]))),
  ]);
}

/**
 * Writes an upload without running dpkg, and gives its .changes. `binaries` has each one's further control fields, by
 * its name. With `rebuild` it has only those, as +bN.
 */
export function writeUpload(
  box: Sandbox,
  title: string,
  binaries: Record<string, Record<string, string>> = {},
  { suite = 'next', section = 'misc', withOrig = true, rebuild = 0, directory = 'uploads' } = {},
) {
  const [name, sourceVersion] = title.split(' ');
  const version = rebuild ? `${sourceVersion}+b${rebuild}` : sourceVersion;
  const source = new SourcePackage({ source: name, version: sourceVersion, suite });
  source.debian.control = String(source.debian.control).replace('Section: misc', `Section: ${section}`);
  const paths = [];
  if (!rebuild) {
    paths.push(source.write(box, directory));
    const listed = Object.keys(source.files).filter((each) => withOrig || !each.includes('.orig.'));
    paths.push(...listed.map((each) => box.path(directory, each)));
  }
  for (const [binary, more] of Object.entries(binaries)) {
    const fields = {
      Package: binary,
      Source: `${name} (${sourceVersion})`,
      Version: version,
      Architecture: 'all',
      Maintainer: MAINTAINER,
      Section: section,
      Priority: 'optional',
      ...more,
      Description: 'an example',
    };
    const control = Object.entries(fields).map(([field, value]) => `${field}: ${value}\n`);
    paths.push(
      box.write(`${directory}/${binary}_${fields.Version.replace(/^\d+:/, '')}_all.deb`, debOf(control.join(''))),
    );
  }
  const list = (algorithm: string, middle = '') =>
    paths
      .map((path) => [readFileSync(box.path(path)), basename(path)] as const)
      .map(([data, own]) => ` ${createHash(algorithm).update(data).digest('hex')} ${data.length} ${middle}${own}\n`)
      .join('');
  const names = Object.keys(binaries);
  return box.write(
    `${directory}/${name}_${version.replace(/^\d+:/, '')}_multi.changes`,
    `Format: 1.8\nDate: ${DATE}\nSource: ${name}${rebuild ? ` (${sourceVersion})` : ''}\n` +
      (names.length > 0 ? `Binary: ${names.join(' ')}\n` : '') +
      `Architecture: ${[...(rebuild ? [] : ['source']), ...(names.length > 0 ? ['all'] : [])].join(' ')}\n` +
      `Version: ${version}\nDistribution: ${suite}\nMaintainer: ${MAINTAINER}\nChanges:\n Release.\n` +
      `Checksums-Sha256:\n${list('sha256')}Files:\n${list('md5', `${section} optional `)}`,
  );
}
