// What the differences between the archive's binaries and the new ones mean. Only those that break users are errors.
import { basename } from 'node:path';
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

function names(binary: Binary, field: string, other: Binary): boolean {
  return relationsOf(binary, field).some(({ name }) => goesBy(other, name));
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
  { after, added, removed }: Comparison,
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
  const losses = removed.map(({ path, attributes }) => {
    const changed = now.get(path);
    if (changed !== undefined) return finding('warning', 'file-changed', path, `${changed}, was ${attributes}`);
    const [heir] = shipped.get(path) ?? [];
    if (heir) {
      return names(heir, 'Replaces', after) || names(heir, 'Conflicts', after) || names(after, 'Conflicts', heir)
        ? finding('info', 'file-moved', path, `now in ${heir.name}`)
        : finding('error', 'file-moved-without-replaces', path, `now in ${heir.name}, which needs Breaks and Replaces`);
    }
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
