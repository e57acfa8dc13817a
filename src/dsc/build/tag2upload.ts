import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseFirstParagraph } from '../../debian/deb822.ts';
import type { Repository } from '../../git/repository.ts';
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import type { Programs } from '../../system/programs.ts';

export interface Tag2uploadRequest {
  readonly distro: string;
  readonly upstream: { readonly tag: string; readonly commit: string } | undefined;
}

async function installedPackages(programs: Programs): Promise<string[]> {
  const listing = await programs.text('dpkg-query', [
    '-W',
    '-f=${db:Status-Status} ${binary:Package} (= ${Version})\n',
  ]);
  return listing.split('\n').flatMap((line) => /^installed (.*)/.exec(line)?.[1] ?? []);
}

/**
 * Puts a source buildinfo and an archive of the maintainer's tag beside `work`. The tools also enter them in its
 * debian/files, from where dpkg-genchanges lists them.
 */
export async function addTag2uploadFiles(
  { programs, location }: Repository,
  { distro, upstream }: Tag2uploadRequest,
  stem: string,
  work: string,
): Promise<void> {
  await programs.relay('dpkg-genbuildinfo', ['--build=source'], { cwd: work });
  // No build dependency had a part in this build; the service's own machine is what there is to record.
  const path = join(work, `../${stem}_source.buildinfo`);
  const installed = `\n${(await installedPackages(programs)).join(',\n')}`;
  const buildinfo = parseFirstParagraph(decodeBytes(readFileSync(path)), path);
  writeFileSync(path, encodeBytes(buildinfo.with('Installed-Build-Depends', installed).toString()));

  // mini-git-tag-fsck takes the tags from the repository that it runs in, and writes to that one's debian/files.
  writeFileSync(join(work, '.git'), `gitdir: ${location.commonDirectory}\n`);
  const upstreamOptions = upstream ? [`--upstream=${upstream.tag}`, `--upstream-commit=${upstream.commit}`] : [];
  await programs.relay('mini-git-tag-fsck', ['--prepare', '--distro', distro, ...upstreamOptions], {
    cwd: work,
    hint: "It needs the maintainer's signed tag in this repository, and: sudo apt install python3-pygit2",
  });
}
