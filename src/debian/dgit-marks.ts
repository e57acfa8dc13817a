// The `[dgit …]` lines in the messages of commits and tags. They are part of commit ids, and dgit and its server read
// them, so every one is written and recognised here. A `…_PATTERN` suits `git rev-list -E --grep` and RegExp.
import { PRODUCT_VERSION } from '../system/product-version.ts';
import type { UpstreamVersion } from './version.ts';

function mark(...words: readonly string[]): string {
  return `[dgit ${words.join(' ')}]`;
}

/** A 3.0 (quilt) package is imported `unpatched`, with its patches as further commits. Any other is one `package`. */
export type ImportKind = 'unpatched' | 'package';

export function packageImportMark(kind: ImportKind, source: string, version: string): string {
  return mark('import', kind, source, version);
}

/** Finds the import of any Debian revision of a version, as a fixed string. */
export function anyRevisionImportMark(kind: ImportKind, source: string, versionWithoutRevision: string): string {
  return packageImportMark(kind, source, `${versionWithoutRevision}-`).slice(0, -1);
}

/** The mark that ends a message, if it is that of an imported package. */
export function readPackageImportMark(message: string): string | undefined {
  return /\n(\[dgit import (?:package|unpatched) \S+ \S+\])\n$/.exec(message)?.[1];
}

/** `kind` is `orig`, or `tarball PACKAGE VERSION`. */
export function tarballImportMark(kind: string, fileName: string): string {
  return mark('import', kind, fileName);
}

/** Finds the import of any orig of an upstream version, as a fixed string. */
export function anyOrigImportMark(source: string, upstreamVersion: UpstreamVersion): string {
  return tarballImportMark('orig', `${source}_${upstreamVersion}.orig`).slice(0, -1);
}

export function readImportedOrigNames(messages: string): string[] {
  return messages.match(/(?<=^\[dgit import orig )\S+(?=\]$)/gm) ?? [];
}

export function combinedOrigsMark(sourceAndVersion: string): string {
  return mark('import tarballs combine', sourceAndVersion);
}

export const IMPORT_PATTERN = '^\\[dgit import (orig|package|unpatched) ';

export function multiSuiteMark(name: string): string {
  return mark('multi-suite', name);
}

export function multiSuiteTitle(name: string): string {
  return `Combine archive branches ${name} [dgit]`;
}

export function pullMergeTitle(canonicalSuite: string): string {
  return `Merge from ${canonicalSuite} [dgit]`;
}

/** The suite or the .dsc in such a title. */
export function readPulledName(message: string): string | undefined {
  return /^Merge from (\S+) \[dgit\]/.exec(message)?.[1];
}

export function isPullMerge(message: string): boolean {
  return readPulledName(message) !== undefined;
}

/** The options are those that allowed it, such as `--overwrite`. */
export function pseudomergeMark(options: readonly string[]): string {
  return mark(...options);
}

/** Ends the message of a commit that dgit-ts makes on a branch or in a view, newline included. */
export function ownCommitMark(what: string): string {
  return `${mark(`(${PRODUCT_VERSION})`, what)}\n`;
}

export function isMarkLine(line: string): boolean {
  return /^\[dgit .*\]$/.test(line);
}

/** What `ownCommitMark` was given, in a commit by any version of dgit-ts or dgit. */
export function readOwnCommitMark(message: string): string | undefined {
  return /^\[dgit \([^)\n]*\) (.*)\]$/m.exec(message)?.[1];
}

/**
 * A pull records which upload it took in, by the tree that its source package unpacks to. The `import` is that upload
 * in a maintainer's layout, and a `merge` has the upload or its import as its last parent.
 */
export interface PulledUpload {
  readonly kind: 'import' | 'merge';
  readonly source: string;
  readonly version: string;
  readonly tree: string;
}

export function pulledUploadMark({ kind, source, version, tree }: PulledUpload): string {
  return ownCommitMark(`pull-${kind} ${source} ${version} ${tree}`);
}

export function readPulledUpload(message: string): PulledUpload | undefined {
  const [, kind, source = '', version = '', tree = ''] =
    /^pull-(import|merge) (\S+) (\S+) (\w{40})$/.exec(readOwnCommitMark(message) ?? '') ?? [];
  return kind === 'import' || kind === 'merge' ? { kind, source, version, tree } : undefined;
}

export function pulledUploadPattern(source: string, version: string): string {
  return `^\\[dgit \\([^)]*\\) pull-(import|merge) ${`${source} ${version}`.replace(/[.+]/g, '\\$&')} `;
}

export function isImport(message: string): boolean {
  return /^\[dgit import /m.test(message);
}

const BOOKKEEPING = [
  /^\[dgit \([^)\n]*\) (?:quilt-fixup|update-gitignore|restore-gitignore|upgrade |baredebian-merge|match-source-package|patches-apply|pull-|changelog)/m,
  /^\[dgit (?:import |multi-suite |--quilt=|--overwrite)/m,
  /^\[git-debrebase[ :]/m,
  /^Commit Debian 3\.0 \(quilt\) metadata$/m,
];

/** Whether a commit only brings one form of the package in step with another, and so is no change to tell users of. */
export function isBookkeeping(message: string): boolean {
  return isPullMerge(message) || BOOKKEEPING.some((pattern) => pattern.test(message));
}

/** Opens the subject of a commit that turns an earlier commit of the branch into a patch. */
export const MOVED_INTO_PATCH = 'Move into a patch';

/** Such a commit's message with the earlier commit's subject; undefined for any other commit. */
export function readMovedIntoPatch(message: string): string | undefined {
  const opening = `${MOVED_INTO_PATCH}: `;
  return message.startsWith(opening) && readOwnCommitMark(message) ? message.slice(opening.length) : undefined;
}

export interface ChangelogMark {
  /** The commit up to which the entry was written. It is the parent, unless there has been a rebase since. */
  readonly upTo: string;
  /** Whether the entry may still grow, although it names a suite. */
  readonly isOpen: boolean;
  /** The suite of our own last release, while the entry for a merge from a parent distro is unfinished. */
  readonly ownSuite?: string;
}

export function changelogMark({ upTo, isOpen, ownSuite }: ChangelogMark): string {
  return ownCommitMark(`changelog ${upTo}${isOpen ? ' open' : ''}${ownSuite ? ` suite=${ownSuite}` : ''}`);
}

export function readChangelogMark(message: string): ChangelogMark | undefined {
  const [what, upTo, ...flags] = readOwnCommitMark(message)?.split(' ') ?? [];
  const ownSuite = flags.find((flag) => flag.startsWith('suite='))?.slice('suite='.length);
  return what === 'changelog' && upTo ? { upTo, isOpen: flags.includes('open'), ownSuite } : undefined;
}

/** Only imports and the commits of dgit views have these, so a branch with one in its history is patches-applied. */
export const DGIT_VIEW_PATTERNS = [
  '^\\[dgit import (unpatched|package) ',
  '^\\[dgit --quilt=',
  '^\\[dgit \\([^)]*\\) (baredebian-merge|update-gitignore-quilt-fixup|match-source-package)',
];

/** These commits are made only on a patches-applied branch. */
export const FIXUP_PATTERN = '^\\[dgit \\([^)]*\\) (quilt-fixup|patches-apply)\\]';

/** One line of a tag's metadata, such as `distro=debian split`. */
export function tagMetadataLine(items: readonly string[]): string {
  return `${mark(...items)}\n`;
}

/** The first line of an archive/ tag's message, from that of the release. */
export function archiveTagTitle(releaseTitle: string): string {
  return `${releaseTitle} [dgit]`;
}

export function maintainerTagNote(quiltMode: string): string {
  return `(maintainer view tag generated by dgit --quilt=${quiltMode})`;
}

export interface TagMetadata {
  /** The suite that an archive/ tag was pushed to. */
  readonly canonicalSuite: string | undefined;
  readonly quiltMode: string | undefined;
  readonly items: readonly string[];
}

/** Reads what dgit and git-debpush put in a tag's message. */
export function readTagMetadata(message: string): TagMetadata {
  const items = [...message.matchAll(/^\[dgit ([^\]\n]*)\]/gm)].flatMap(([, line = '']) => line.split(' '));
  const noted = /^\(maintainer view tag generated by dgit --quilt=([-+\w]+)/m.exec(message)?.[1];
  return {
    canonicalSuite: /(?<!\S)[^\s(]*\((\S+)\) \[dgit\]$/m.exec(message)?.[1],
    quiltMode: noted ?? items.find((item) => item.startsWith('--quilt='))?.slice('--quilt='.length),
    items,
  };
}

export const PLEASE_UPLOAD = 'please-upload';

/** Whether the tag2upload service acts on a tag with this message, as soon as a forge that it watches has it. */
export function asksForUpload(message: string): boolean {
  return readTagMetadata(message).items.includes(PLEASE_UPLOAD);
}
