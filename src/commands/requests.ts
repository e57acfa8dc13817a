// From the options that many commands share to what the workflows take.
import type { Host } from '../packaging/host.ts';
import type { LayoutRequest } from '../packaging/layout/detect.ts';
import { parseQuiltMode } from '../quilt/mode.ts';
import type { FetchRequest } from '../workflows/fetch/suite.ts';
import type { FixupRequest } from '../workflows/fixup.ts';
import type { Invocation } from './invocation.ts';
import { rewritesHistory } from './options.ts';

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
    allRefs: rewritesHistory(options),
  };
}
