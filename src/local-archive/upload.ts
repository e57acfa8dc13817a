// A push's upload to a local or joined archive. Here the archive itself can be asked, so nothing rests on what dput says.
import { rmSync } from 'node:fs';
import { askArchive, askWhether, joinedDirectory, rowsOf } from '../archive/joined-archive.ts';
import type { Distro } from '../config/distro.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError, isFailure } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import { readSuiteShape, type SuiteShape } from './distributions.ts';
import { include, planInclusion } from './include.ts';
import { type LocalArchive, openLocalArchive, pathIn } from './layout.ts';
import { publishedPaths } from './published.ts';
import { directoryKey } from './register.ts';
import { finishPublishing, notPublished, type Publication, unlockIfAbandoned } from './repair.ts';
import { uploadHost } from './scripts.ts';
import { findJoinedArchive } from './team/joined.ts';

/** How some versions of dput report that the archive's script failed, after the script has given its reason. */
const SCRIPT_TRACEBACK = /^Traceback \(most recent call last\):\n(?: .*\n)*.*post upload command failed.*\n?/m;

/** An archive that takes or refuses an upload at once. Sending it the same upload again does no harm. */
export interface OwnArchive {
  /** As its owner names it, for a hint. */
  readonly ownersDirectory: string;
  shapeOf(suite: string): Promise<SuiteShape>;
  /** Runs dput, and fails unless the upload is then seen to be published. */
  upload(upload: Publication, dputArguments: readonly string[]): Promise<void>;
  isPublished(upload: Publication): Promise<boolean>;
  /** Takes an earlier run's upload as far as it can go without dput, and says whether it is now published. */
  finish(upload: Publication, changes: Changes): Promise<boolean>;
}

interface Changes {
  readonly name: string;
  readonly content: Buffer;
}

/** The local or joined archive that the distro's uploads go to, if they go to one. */
export function ownUploadTarget(programs: Programs, reporter: Reporter, distro: Distro): OwnArchive | undefined {
  if (distro.get('upload-host') !== uploadHost({ distro: distro.nominal })) return undefined;
  const [local, joined] = [distro.config.get(directoryKey(distro.nominal)), joinedDirectory(distro)];
  if (local !== undefined) return localTarget(programs, reporter, openLocalArchive(local));
  return joined === undefined ? undefined : joinedTarget(programs, reporter, joined);
}

function localTarget(programs: Programs, reporter: Reporter, archive: LocalArchive): OwnArchive {
  return {
    ownersDirectory: archive.directory,
    shapeOf: async (suite) => readSuiteShape(archive, suite),
    async upload(upload, dputArguments) {
      await unlockIfAbandoned(programs, reporter, archive);
      const said = await runDput(programs, dputArguments);
      if (!(await finishPublishing(programs, reporter, archive, upload))) throw notPublished(archive, upload);
      for (const text of said) reporter.info(text);
    },
    isPublished: async ({ suite, files }) => (await publishedPaths(programs, archive, suite, files)) !== undefined,
    finish: (upload, changes) => finishLocalUpload(programs, reporter, archive, upload, changes),
  };
}

function joinedTarget(programs: Programs, reporter: Reporter, directory: string): OwnArchive {
  const isPublished = ({ suite, source, files }: Publication): Promise<boolean> =>
    askWhether(programs, directory, ['published', suite, source], {
      input: files.map(({ sha256, name }) => `${sha256} ${name}\n`).join(''),
    });
  return {
    ownersDirectory: findJoinedArchive(directory)?.path ?? 'DIR',
    async shapeOf(suite) {
      const places = rowsOf(await askArchive(programs, directory, ['places']))(suite);
      const column = (index: number): string[] => [...new Set(places.flatMap((place) => place[index] ?? []))];
      return { components: column(0), architectures: column(1).filter((name) => name !== 'source') };
    },
    async upload(upload, dputArguments) {
      reporter.info(`uploading ${upload.source} ${upload.version} to the team's archive`);
      const said = await runDput(programs, dputArguments);
      if (!(await isPublished(upload))) {
        const missing = `the suite ${upload.suite} does not list these files of ${upload.source} ${upload.version}`;
        throw new DgitError([`dput ended well, but ${missing}`, ...said].join('\n'), {
          hint: "If it says that the archive refused the upload, mend that. Otherwise restore dput's settings: dgit archive join HOST:DIR",
        });
      }
      for (const text of said) reporter.info(text);
    },
    isPublished,
    // The archive keeps no part of an upload that it did not publish.
    finish: isPublished,
  };
}

/** Gives what dput said. That has to wait, as it says "Successfully uploaded" even of what the archive then refuses. */
async function runDput(programs: Programs, dputArguments: readonly string[]): Promise<string[]> {
  const { status, stdout, stderr } = await programs.run('dput', dputArguments, { allow: 'any' });
  const [progress, complaints] = [decodeBytes(stdout).trim(), stderr.replace(SCRIPT_TRACEBACK, '').trim()];
  if (status === 0) return [progress, complaints].filter(Boolean);
  const failedCommand = [...programs.command('dput'), ...dputArguments];
  throw new DgitError(`dput failed with exit status ${status}${complaints && `:\n${complaints}`}`, { failedCommand });
}

async function finishLocalUpload(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
  upload: Publication,
  changes: Changes,
): Promise<boolean> {
  const path = pathIn(archive, 'incoming', changes.name);
  const isPublished = await finishPublishing(programs, reporter, archive, upload);
  if (!readFileIfExists(path)?.equals(changes.content)) return isPublished;
  const waiting = await planInclusion(programs, archive, path, upload.suite).catch((error: unknown) => {
    // Some of its files are short or gone, so dput must copy them again.
    if (!isFailure(error)) throw error;
  });
  if (!waiting) return isPublished;
  if (!isPublished) await include(programs, reporter, archive, waiting);
  for (const { name } of [changes, ...waiting.files]) rmSync(pathIn(archive, 'incoming', name), { force: true });
  return true;
}
