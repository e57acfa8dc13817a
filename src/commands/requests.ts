// From the options that many commands share to what the workflows take.
import type { Host } from '../packaging/host.ts';
import type { LayoutRequest } from '../packaging/layout/detect.ts';
import { parseQuiltMode } from '../quilt/mode.ts';
import { usageError } from '../system/error.ts';
import type { CleanRequest } from '../workflows/build/clean.ts';
import type { SourceRequest } from '../workflows/build/source.ts';
import type { FetchRequest } from '../workflows/fetch/suite.ts';
import type { FixupRequest } from '../workflows/fixup.ts';
import type { Invocation } from './invocation.ts';

type Typed = Pick<Invocation, 'options'>;

export function isDryRun({ options }: Typed): boolean {
  return options.run === 'dry';
}

export function hostOf(
  invocation: Pick<Invocation, 'command' | 'programs' | 'reporter' | 'recorder' | 'options'>,
): Host {
  const { command, programs, reporter, recorder, options } = invocation;
  return {
    command,
    programs,
    reporter,
    recorder,
    overrides: options,
    downloads: isDryRun(invocation) ? 'temporary' : 'kept',
  };
}

export function layoutRequest({ options }: Typed): LayoutRequest {
  const { quiltMode, splitView, tag2uploadBuilderMode } = options;
  return { quiltMode: parseQuiltMode(quiltMode), splitView, forTag2upload: tag2uploadBuilderMode };
}

export function fixupRequest({ options }: Typed): FixupRequest {
  const { saveDgitView, upstreamCommitish, force } = options;
  return { saveViewIn: saveDgitView, upstreamCommitish, forceUnrepresentable: force.has('unrepresentable') };
}

export function fetchRequest({ options }: Typed): FetchRequest {
  return {
    ignoreDgitField: options.force.has('import-dsc-with-dgit-field'),
    chaseDscDistro: options.chaseDscDistro,
    anyFormat: options.force.has('unsupported-source-format'),
  };
}

export function cleanRequest({ options }: Typed): CleanRequest {
  return { cleanMode: options.cleanMode, includeDirty: options.includeDirty };
}

export function sourceRequest(invocation: Pick<Invocation, 'command' | 'options'>): SourceRequest {
  const { includeDirty, sinceVersion, changesOptions, keepPlayground, removeOldChanges } = invocation.options;
  const { tag2uploadBuilderMode, tag2uploadUpstream: tag, tag2uploadUpstreamCommit: commit } = invocation.options;
  const request = { includeDirty, sinceVersion, changesOptions, keepPlayground, removeOldChanges };
  if (!tag2uploadBuilderMode) return request;
  if (includeDirty) throw usageError(invocation, '--include-dirty cannot be used with --tag2upload-builder-mode');
  if ((tag === undefined) !== (commit === undefined)) {
    throw usageError(invocation, '--tag2upload-upstream and --tag2upload-upstream-commit must be given together');
  }
  return {
    ...request,
    tag2upload: { upstream: tag === undefined || commit === undefined ? undefined : { tag, commit } },
  };
}
