import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { usageError } from '../system/error.ts';
import { watchAndRebuild, type WatchRequest } from '../workflows/rebuild/watch.ts';
import { durationInSeconds, EXIT_STATUS } from './check-options.ts';
import type { Invocation } from './invocation.ts';
import { required, type RunOwn, runRequest, selectionRequest } from './rebuild-options.ts';
import { hostOf } from './requests.ts';

interface Own extends RunOwn {
  readonly incoming: string | undefined;
  readonly uploaders: readonly string[];
  readonly interval: string | undefined;
  readonly once: boolean;
}

function watchedMirror(invocation: Invocation<Own>): WatchRequest['watched'] {
  const { options, own } = invocation;
  if (options.mirror === undefined) throw usageError(invocation, 'rebuild watch needs --incoming=DIR or --mirror=URL');
  if (own.uploaders.length > 0)
    throw usageError(invocation, '--uploaders is only for watching a directory, with --incoming');
  return selectionRequest(invocation);
}

function watchedDirectory(invocation: Invocation<Own>, typed: string): WatchRequest['watched'] {
  const { operands, own, programs } = invocation;
  if (own.where.length > 0)
    throw usageError(invocation, '--where selects from a mirror, and cannot be used with --incoming');
  if (operands.length > 0) throw usageError(invocation, 'packages cannot be named with --incoming');
  const directory = resolve(programs.cwd, typed);
  if (!statSync(directory, { throwIfNoEntry: false })?.isDirectory())
    throw usageError(invocation, `--incoming: there is no directory ${directory}`);
  required(invocation, '--uploaders', own.uploaders[0]);
  const keyrings = own.uploaders.map((path) => resolve(programs.cwd, path));
  const missing = keyrings.find((path) => !statSync(path, { throwIfNoEntry: false })?.isFile());
  if (missing) throw usageError(invocation, `--uploaders: there is no keyring ${missing}`);
  return { directory, keyrings };
}

export async function run(invocation: Invocation<Own>): Promise<number> {
  const { suite, incoming, interval, once } = invocation.own;
  if (invocation.options.run !== 'real')
    throw usageError(invocation, 'rebuild watch has no dry run; "rebuild run --list" has');
  required(invocation, '--suite', suite);
  const request = {
    watched: incoming ? watchedDirectory(invocation, incoming) : watchedMirror(invocation),
    intervalSeconds: once ? undefined : durationInSeconds(interval ?? (incoming ? '5s' : '5m')),
    ...runRequest(invocation),
  };
  return EXIT_STATUS[await watchAndRebuild(hostOf(invocation), request)];
}
