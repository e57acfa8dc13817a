// Ubuntu names itself as the maintainer of a package that it changes, as its `update-maintainer` does.
import type { ThreeSides } from './changelog-merge.ts';
import type { Version } from './version.ts';

export const UBUNTU_MAINTAINER = 'Ubuntu Developers <ubuntu-devel-discuss@lists.ubuntu.com>';

/** The second is a template for the first. It may have any syntax, so both are edited as text. */
export const CONTROL_PATHS = ['debian/control', 'debian/control.in'];

const fields = (names: string): RegExp => new RegExp(`^(?:${names}):.*(?:\\r?\\n[ \\t]+\\S.*)*(?:\\r?\\n)?`, 'gim');
const ORIGINAL = 'XSBC-Original-Maintainer';

/** Whether the last change in a version is Ubuntu's own, and not that of a distro or a PPA on top of Ubuntu. */
export function isUbuntuChange(version: Version): boolean {
  return /\dubuntu[\d.]+(?:~ppa\d+.*|~\d+\.gbp\w+)?$|[a-z]ubuntu[\d.]+$/.test(version);
}

/** Some packages fill the fields in as they build. */
export function rulesSetMaintainer(rules: string): boolean {
  return rules.includes('XSBC-Original-');
}

export function withUbuntuMaintainer(control: string): string {
  const found = fields('Maintainer').exec(control);
  const old = found?.[0].slice('Maintainer:'.length).trim().replace(/\s+/g, ' ');
  if (!found || !old) return control;
  const newline = control.includes('\r\n') ? '\r\n' : '\n';
  const replaced = (...lines: string[]): string =>
    control.slice(0, found.index) + lines.join(newline) + newline + control.slice(found.index + found[0].length);
  const maintainer = `Maintainer: ${UBUNTU_MAINTAINER}`;
  if (/^Ubuntu (?:Core|MOTU) Developers <\S+@lists\.ubuntu\.com>$/i.test(old)) return replaced(maintainer);
  if (/ubuntu\.com>?$/i.test(old)) return control;
  const original = `${ORIGINAL}: ${old}`;
  if (!fields(ORIGINAL).test(control)) return replaced(maintainer, original);
  return replaced(maintainer).replace(fields(ORIGINAL), () => original + newline);
}

/**
 * Where we have moved the parent's Maintainer to the field for the original one, this does so on all three sides, with
 * the parent's new value. Otherwise their change to that line, or to one beside it, would conflict with ours.
 */
export function withOurMaintainer(controls: ThreeSides<string>): ThreeSides<string> {
  const { base, ours, theirs } = controls;
  const [own, parents] = [ours, theirs].map((control) => fields('Maintainer').exec(control)?.[0]);
  const hasOriginal = (control: string): boolean => fields(ORIGINAL).test(control);
  if (!own || !parents || !hasOriginal(ours) || hasOriginal(base) || hasOriginal(theirs)) return controls;
  const both = own + parents.replace(/^Maintainer/i, ORIGINAL);
  const moved = (control: string): string =>
    control.replace(fields(ORIGINAL), '').replace(fields('Maintainer'), () => both);
  return { base: moved(base), ours: moved(ours), theirs: moved(theirs) };
}

/** Without the fields that only say whose package it is, which a derivative changes along with any real change. */
export function withoutOwnerFields(control: string): string {
  return control.replace(fields('(?:X[SBC]*-Orig(?:inal)?-)?Maintainer|Uploaders|(?:X[SBC]*-\\w+-)?Vcs-\\w+'), '');
}
