import { join } from 'node:path';
import { readAptConfig } from '../../archive/apt/apt-config.ts';
import { downloaderAt } from '../../archive/apt/remotes.ts';
import type { Access } from '../../archive/query.ts';
import { joinUrl, withoutPassword } from '../../archive/url.ts';
import type { ListedFile } from '../../debian/file-list.ts';
import { checksumMismatch } from '../../dsc/verify.ts';
import { DgitError } from '../../system/error.ts';
import { once } from '../../system/promises.ts';
import type { Candidate, Origin } from './job.ts';

/** Puts files of a source package into a directory, checking each against what the signed index said. */
export type SourceDownloader = (origin: Origin, files: readonly ListedFile[], target: string) => Promise<void>;

export function sourceDownloader(access: Access): SourceDownloader {
  const config = once(() => readAptConfig(access.programs));
  return async ({ mirror, directory }, files, target) => {
    const downloader = downloaderAt(access, await config(), mirror);
    for (const file of files) {
      if (!/^\w[^/]*$/.test(file.name))
        throw new DgitError(`${file.name} is not a plain file name`, {
          hint: "The mirror's Sources index is at fault; use another mirror.",
        });
      const url = joinUrl(mirror, join(directory, file.name));
      const mismatch = (partial: string): Promise<string | undefined> => checksumMismatch(partial, file);
      if (await downloader.save(url, join(target, file.name), { size: file.size, mismatch })) continue;
      throw new DgitError(`the mirror does not have ${withoutPassword(url)}`, {
        hint: 'It may have moved on to a newer version. Run the rebuild again, to check that one.',
      });
    }
  };
}

/** The name of the file that lists the others. */
export function leadingFile({ upload, files }: Candidate): string {
  return upload ?? files.find(({ name }) => name.endsWith('.dsc'))?.name ?? '';
}
