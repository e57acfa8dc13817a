// All that the npm package exports. Whatever is here stays supported, so add with care.
export { DgitError } from '../system/error.ts';
export { importDsc, quiltFixup } from './commands.ts';
export type { ImportOptions, QuiltFixupOptions, QuiltFixupResult, RepositoryOptions } from './commands.ts';
export { compareVersions, readChangelog, readControl, readDsc, readSeries } from './formats.ts';
export type { ChangelogEntry, Dsc, Fields } from './formats.ts';
