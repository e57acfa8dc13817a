import type { Dsc } from '../debian/dsc.ts';
import { fileStem, parseOrigName } from '../debian/names.ts';
import { withoutRevision } from '../debian/version.ts';
import { compareBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';

/** The part that a file plays in a source package. Signatures play none. */
export interface Part {
  readonly name: string;
  readonly role: 'orig' | 'component' | 'debian' | 'native' | 'diff';
  readonly component?: string;
}

export const REBUILD_HINT = 'dpkg-source cannot unpack it either; build the source package again.';

const ROLE_ORDER: readonly Part['role'][] = ['orig', 'component', 'native', 'debian', 'diff'];

const SHAPES: Readonly<Record<string, { readonly roles: RegExp; readonly needs: string }>> = {
  '1.0': { roles: /^(?:native|orig|orig diff)$/, needs: 'one tarball, or an orig and a .diff.gz' },
  '3.0 (native)': { roles: /^native$/, needs: 'exactly one tarball' },
  '3.0 (quilt)': { roles: /^orig (?:component )*debian$/, needs: 'one orig, any components, and one Debian tarball' },
};

function recognise(dsc: Dsc, name: string): Part | 'signature' | undefined {
  const stems = [fileStem(dsc.source, dsc.version), fileStem(dsc.source, withoutRevision(dsc.version))];
  const orig = parseOrigName(name);
  if (orig && stems[1] === `${orig.source}_${orig.upstreamVersion}`) {
    if (orig.isSignature) return 'signature';
    return { name, role: orig.component === undefined ? 'orig' : 'component', component: orig.component };
  }
  const [, stem = '', debian] = /^(.*?)(\.debian)?\.tar(?:\.(?:gz|bz2|xz|lzma|zst))?$/.exec(name) ?? [];
  if (stems.includes(stem)) return { name, role: debian ? 'debian' : 'native' };
  return name === `${stems[0]}.diff.gz` ? { name, role: 'diff' } : undefined;
}

/** The parts of a source package, in the order in which they are unpacked and become parents. */
export function packageParts(dsc: Dsc): Part[] {
  const shape = SHAPES[dsc.format];
  const refuse = (fault: string): DgitError => new DgitError(`${dsc.origin} ${fault}`, { hint: REBUILD_HINT });
  const parts: Part[] = [];
  for (const { name } of dsc.files) {
    const part = recognise(dsc, name);
    if (part === undefined && shape) throw refuse(`lists ${name}, which is no part of ${dsc.source} ${dsc.version}`);
    if (part === undefined || part === 'signature') continue;
    const twin = parts.find(({ role, component }) => role === part.role && component === part.component);
    if (twin) throw refuse(`lists both ${twin.name} and ${name}`);
    parts.push(part);
  }
  parts.sort((a, b) => ROLE_ORDER.indexOf(a.role) - ROLE_ORDER.indexOf(b.role) || compareBytes(a.name, b.name));
  if (shape && !shape.roles.test(parts.map(({ role }) => role).join(' '))) {
    throw refuse(
      `lists ${dsc.files.map(({ name }) => name).join(', ')}, but the format ${dsc.format} needs ${shape.needs}`,
    );
  }
  return parts;
}
