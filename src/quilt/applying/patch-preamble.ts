// dpkg-source skips whatever comes before a ---/+++ pair, but GNU patch reads it: for git's headers, which can make a
// change by themselves, and for anything that looks like another kind of diff.
import { EMPTY_BLOB } from '../../git/object.ts';
import { strippedPath } from './patch-names.ts';

export interface GitHeader {
  /** The offset of the `diff --git` line in the patch. */
  readonly start: number;
  /** The old and new path; undefined where GNU patch can make nothing of the line, as when a name has a space. */
  readonly paths: readonly [string, string] | undefined;
  /** Whether any of the lines below was seen. Without one, and without hunks, the header means nothing. */
  extended: boolean;
  oldMode?: string;
  newMode?: string;
  /** What the index line or a "file mode" line says of each side. */
  oldState?: 'absent' | 'empty';
  newState?: 'absent' | 'empty';
  from?: 'rename' | 'copy';
  to?: 'rename' | 'copy';
}

const GIT_KEYWORD = /^[ \tX]*(?:index|(?:old|new|new file|deleted file) mode|(?:rename|copy) (?:from|to)) /;
const HIDDEN_DIFF = /^(?:[ \tX]*(?:@@ -|Prereq:|(?:- )+--- )|[ \tX]+diff --git )/;
const STRAY_NAME = /^[ \tX]*(?:\*\*\*|\+\+\+|---) /;
const OTHER_DIFF_FORMAT = /^[ \tX]*(?:[\d,]*(?:[acdi][\d,]*\s*$|s\/)|\*{8})/;

function blobState(abbreviation: string): 'absent' | 'empty' | undefined {
  if (/^0+$/.test(abbreviation)) return 'absent';
  return EMPTY_BLOB.startsWith(abbreviation) ? 'empty' : undefined;
}

/** The text before one ---/+++ pair, or after the last hunk. */
export class Preamble {
  /** The last belongs to the pair that follows, if one does. */
  readonly gitHeaders: GitHeader[] = [];
  /** Whether a line could give GNU patch a file name, which it would use for a side that the pair leaves unnamed. */
  hasStrayName = false;
  /** Why only GNU patch can tell what the text means. */
  doubt: string | undefined;
  readonly #isFirst: boolean;

  constructor(isFirst: boolean) {
    this.#isFirst = isFirst;
  }

  read(line: string, offset: number): void {
    const header = this.gitHeaders.at(-1);
    if (line.startsWith('diff --git ')) this.#startGitHeader(line, offset);
    else if (header && GIT_KEYWORD.test(line)) this.#extend(header, line);
    else if (header && /^[ \tX]*GIT binary patch/.test(line)) this.doubt ??= 'it has a git binary diff';
    else if (HIDDEN_DIFF.test(line)) this.doubt ??= 'its description holds something like a diff';
    else if (STRAY_NAME.test(line)) this.hasStrayName = true;
    // `patch -u` rules out the other formats only until the first diff.
    else if ((header || !this.#isFirst) && OTHER_DIFF_FORMAT.test(line))
      this.doubt ??= 'it may hold a non-unified diff';
  }

  #startGitHeader(line: string, start: number): void {
    if (/["\t\r\f\v\0]|\/\.?(?: |$)/.test(line)) this.doubt ??= 'a git header has unusual names';
    if (this.gitHeaders.at(-1)?.extended === false) this.gitHeaders.pop();
    const names = line.split(' ').filter(Boolean).slice(2);
    const [from, to] = names.map(strippedPath);
    this.gitHeaders.push({ start, paths: names.length === 2 && from && to ? [from, to] : undefined, extended: false });
  }

  #extend(header: GitHeader, line: string): void {
    header.extended = true;
    const [, oldBlob, newBlob = '', sharedMode] = /^index ([0-9a-f]+)\.\.([0-9a-f]+)(?: ([0-7]{6}))?$/.exec(line) ?? [];
    const [, modeOf, mode] = /^(old|new|new file|deleted file) mode ([0-7]{6})$/.exec(line) ?? [];
    const [, action, side] = /^(rename|copy) (from|to) /.exec(line) ?? [];
    if (oldBlob !== undefined) {
      header.oldState = blobState(oldBlob);
      header.newState = blobState(newBlob);
      if (sharedMode) header.oldMode = header.newMode = sharedMode;
    } else if (modeOf !== undefined) {
      header[modeOf.startsWith('new') ? 'newMode' : 'oldMode'] = mode;
      if (modeOf === 'new file') header.oldState = 'absent';
      if (modeOf === 'deleted file') header.newState = 'absent';
    } else if (action === 'rename' || action === 'copy') {
      header[side === 'from' ? 'from' : 'to'] = action;
    } else {
      this.doubt ??= 'a git header has an unusual line';
    }
  }
}
