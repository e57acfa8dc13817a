// What the differences between the archive's binaries and the new ones mean. Only those that break users are errors.
import { basename } from 'node:path';
import { compareVersions, isVersion } from '../debian/version.ts';
import { type Binary, goesBy, relationsOf } from './binaries.ts';
import type { FileChanges } from './logs/debdiff.ts';
import type { Finding, Severity } from './results.ts';

export interface Comparison extends FileChanges {
  readonly before: Binary;
  readonly after: Binary;
}

const RELATIONS = ['Pre-Depends', 'Depends', 'Recommends', 'Suggests', 'Conflicts', 'Breaks', 'Replaces', 'Provides'];
/** The name that programs are linked against, in a directory where the loader looks. */
const SONAME = /^(?:usr\/)?lib\/(?:\w+-\w+-\w+\/)?lib[^/]+\.so\.\d+$/;

/** Whether a relation such as `ex (<< 2)` holds for the version that the binary has. */
function coversVersion(relation: string, { control }: Binary): boolean {
  const [, operator = '', bound = ''] = /\( ?([<=>]+) ?([^ )]+)/.exec(relation) ?? [];
  const version = control.get('Version') ?? '';
  if (!isVersion(bound) || !isVersion(version)) return true;
  const order = compareVersions(version, bound);
  return order === 0 ? !['<<', '>>'].includes(operator) : operator.startsWith(order < 0 ? '<' : '>');
}

function names(binary: Binary, field: string, other: Binary): boolean {
  return relationsOf(binary, field).some(({ name, text }) => goesBy(other, name) && coversVersion(text, other));
}

/** Of a file that the archive's `before` has, and that is now in another package. */
export function describeMove(file: string, before: Binary, heir: Binary): Finding {
  const about = { check: 'debdiff', binary: before.name, file } as const;
  if (names(heir, 'Replaces', before) || names(heir, 'Conflicts', before) || names(before, 'Conflicts', heir)) {
    return { ...about, severity: 'info', tag: 'file-moved', message: `now in ${heir.name}` };
  }
  const message = `now in ${heir.name}, which needs Breaks and Replaces that cover ${before.control.get('Version')}`;
  return { ...about, severity: 'error', tag: 'file-moved-without-replaces', message };
}

function relationChanges({ before, after }: Comparison): Finding[] {
  const about = { check: 'debdiff', binary: after.name } as const;
  return RELATIONS.flatMap((field) => {
    const [old, now] = [relationsOf(before, field), relationsOf(after, field)];
    const gone = old.filter(({ text }) => !now.some((other) => other.text === text));
    const come = now.filter(({ text }) => !old.some((other) => other.text === text));
    const added = come.map(({ name, text }): Finding => {
      const was = gone.find((other) => other.name === name);
      if (!was) return { ...about, severity: 'warning', tag: 'relation-added', message: `${field}: ${text}` };
      return { ...about, severity: 'info', tag: 'relation-changed', message: `${field}: ${text}, was ${was.text}` };
    });
    const removed = gone
      .filter(({ name }) => !come.some((other) => other.name === name))
      .map(({ text }): Finding => ({
        ...about,
        severity: 'warning',
        tag: 'relation-removed',
        message: `${field}: ${text}`,
      }));
    return [...added, ...removed];
  });
}

function fileChanges(
  { before, after, added, removed }: Comparison,
  shipped: ReadonlyMap<string, readonly Binary[]>,
): Finding[] {
  const finding = (severity: Severity, tag: string, file: string, message: string): Finding => ({
    check: 'debdiff',
    severity,
    tag,
    message,
    binary: after.name,
    file,
  });
  const now = new Map(added.map(({ path, attributes }) => [path, attributes]));
  const old = new Set(removed.map(({ path }) => path));
  const losses = removed.flatMap(({ path, attributes }) => {
    const changed = now.get(path);
    if (changed !== undefined) return finding('warning', 'file-changed', path, `${changed}, was ${attributes}`);
    const heirs = shipped.get(path);
    if (heirs) return heirs.map((heir) => describeMove(path, before, heir));
    const isLostLibrary = SONAME.test(path) && ![...shipped.keys()].some((other) => basename(other) === basename(path));
    return isLostLibrary
      ? finding(
          'error',
          'shared-library-removed',
          path,
          'programs linked against it will not start; rename the package',
        )
      : finding('warning', 'file-removed', path, attributes);
  });
  const gains = added.filter(({ path }) => !old.has(path));
  return [...losses, ...gains.map(({ path, attributes }) => finding('info', 'file-added', path, attributes))];
}

/** `shipped` has, for each path of a file in the new binaries, those that ship it. */
export function describeChanges(comparison: Comparison, shipped: ReadonlyMap<string, readonly Binary[]>): Finding[] {
  return [...fileChanges(comparison, shipped), ...relationChanges(comparison)];
}
