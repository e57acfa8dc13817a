export const QUILT_MODES = [
  'linear',
  'try-linear',
  'smash',
  'single',
  'nofix',
  'nocheck',
  'gbp',
  'dpm',
  'unapplied',
  'baredebian',
  'baredebian+tarball',
] as const;

/** Spelled as in tags. */
export type QuiltMode = (typeof QUILT_MODES)[number];

export const QUILT_FORMAT = '3.0 (quilt)';

export const MODE_ALIASES: ReadonlyMap<string, QuiltMode> = new Map([
  ['auto', 'try-linear'],
  ['baredebian+git', 'baredebian'],
]);

export function parseQuiltMode(name: string | undefined): QuiltMode | undefined {
  return MODE_ALIASES.get(name ?? '') ?? QUILT_MODES.find((mode) => mode === name);
}

/** Whether the branch holds only debian/. */
export function isBareDebianMode(mode: QuiltMode): boolean {
  return mode === 'baredebian' || mode === 'baredebian+tarball';
}

/** Whether the branch lacks the patches' changes. */
export function isUnappliedMode(mode: QuiltMode): boolean {
  return mode === 'gbp' || mode === 'unapplied' || isBareDebianMode(mode);
}

/** Whether the branch is a maintainer view, which is converted and never changed. */
export function isSplittingMode(mode: QuiltMode): boolean {
  return mode === 'dpm' || isUnappliedMode(mode);
}
