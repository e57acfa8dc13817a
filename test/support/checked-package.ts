import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Sandbox } from './sandbox.ts';
import { DATE, MAINTAINER, SourcePackage } from './source-package.ts';
import { file } from './tar.ts';

export const GOOD_DESKTOP = '[Desktop Entry]\nType=Application\nName=Example\nExec=ex\n';
export const NAMELESS_DESKTOP = '[Desktop Entry]\nType=Application\nExec=ex\n';

/** A source in which lintian finds no error, with these upstream files added. */
export function soundPackage(files: Record<string, string> = {}, version = '1.0-1') {
  const source = new SourcePackage({ version });
  source.debian.copyright = 'Copyright 2023 Tester. Anyone may do anything with it.\n';
  source.upstream.push(...Object.entries(files).map(([name, content]) => file(name, content)));
  return source;
}

export interface Deb {
  name?: string;
  source?: string;
  version?: string;
  architecture?: string;
  fields?: string;
  /** By path; a content of `-> TARGET` makes a symlink, and `#!` an executable. */
  files?: Record<string, string>;
}

/** Makes a binary package in a directory, and returns its path. */
export function writeDeb(box: Sandbox, directory: string, deb: Deb) {
  const { name = 'ex', source = 'ex', version = '1.0-1', architecture = 'all', fields = '', files = {} } = deb;
  const stem = `${name}_${version}_${architecture}`;
  const root = `tmp/debs/${directory}/${stem}`;
  box.write(
    `${root}/DEBIAN/control`,
    `Package: ${name}\nSource: ${source}\nVersion: ${version}\nArchitecture: ${architecture}\nMaintainer: ${MAINTAINER}\n${fields}Description: an example\n Made by a test.\n`,
  );
  for (const [path, content] of Object.entries(files)) {
    box.write(`${root}/${path}`, content, content.startsWith('#!') ? 0o755 : 0o644);
    if (content.startsWith('-> ')) box.run(['ln', '-sf', content.slice(3), `${root}/${path}`]);
  }
  box.write(`${directory}/.keep`, '');
  box.run(['chmod', '-R', 'go=u-w', root]);
  box.run(['dpkg-deb', '-Zgzip', '--root-owner-group', '--build', root, `${directory}/${stem}.deb`]);
  return box.path(directory, `${stem}.deb`);
}

/** Lists files that are in that directory. */
export function writeChanges(box: Sandbox, directory: string, paths: string[], version = '1.0-1') {
  const list = (algorithm: string, middle = '') =>
    paths
      .map((path) => {
        const content = readFileSync(path);
        return ` ${createHash(algorithm).update(content).digest('hex')} ${content.length} ${middle}${basename(path)}\n`;
      })
      .join('');
  return box.write(
    `${directory}/ex_${version}_all.changes`,
    `Format: 1.8\nDate: ${DATE}\nSource: ex\nArchitecture: all\nVersion: ${version}\nDistribution: sid\nMaintainer: ${MAINTAINER}\n` +
      `Checksums-Sha256:\n${list('sha256')}Files:\n${list('md5', 'misc optional ')}`,
  );
}

/** Writes a suite of `mirror/`, signed with the sandbox's key, that has these binaries in one component. */
export function publishDebs(
  box: Sandbox,
  debs: Deb[],
  { suite = 'sid', component = 'main', architecture = 'amd64' } = {},
) {
  const pool = `pool/${suite}`;
  for (const deb of debs) writeDeb(box, `mirror/${pool}`, deb);
  const packages = `${box.run(['dpkg-scanpackages', pool], { cwd: 'mirror' })}\n`;
  const index = `${component}/binary-${architecture}/Packages`;
  box.write(`mirror/dists/${suite}/${index}`, packages);
  const digest = createHash('sha256').update(packages).digest('hex');
  const release = `Codename: ${suite}\nDate: ${DATE}\nComponents: ${component}\nArchitectures: ${architecture}\nSHA256:\n ${digest} ${packages.length} ${index}\n`;
  box.run(['gpg', '--batch', '--clearsign', '-o', `mirror/dists/${suite}/InRelease`], { input: release });
}
