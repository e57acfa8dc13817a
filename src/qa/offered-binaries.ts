// What apt in a chroot can choose from, for finding the small part of it that one question is about. dose takes ten
// seconds to read all of Debian, and no time to read that part.
import { compareVersions, type Version } from '../debian/version.ts';

export interface OfferedBinary {
  readonly name: string;
  readonly version: Version;
  /** Its stanza in Packages. */
  readonly text: string;
}

const RELATION_NAME = /(?:^|[,|])\s*([a-z0-9][-+.a-z0-9]*)/g;
/** What a build's chroot has before its build dependencies, besides the essential packages. */
const IN_EVERY_CHROOT = ['build-essential', 'apt', 'fakeroot'];

/** Every package that a field such as Depends names, in any alternative. */
export function namesInRelations(value = ''): string[] {
  return Array.from(value.matchAll(RELATION_NAME), ([, name = '']) => name);
}

function namesInFields(text: string, fields: RegExp): string[] {
  return [...text.matchAll(fields)].flatMap(([, value]) => namesInRelations(value));
}

/** Packages files, by the names that their packages have or provide. */
export class BinaryIndex {
  readonly essential: string[] = [];
  readonly #byName = new Map<string, OfferedBinary[]>();

  constructor(texts: readonly string[]) {
    for (const text of texts.flatMap((whole) => whole.split(/\n{2,}/))) {
      const [name, version] = [/^Package: *(\S+)/m.exec(text)?.[1], /^Version: *(\S+)/m.exec(text)?.[1]];
      if (name === undefined || version === undefined) continue;
      const binary = { name, version: version as Version, text };
      if (/^Essential: *yes/m.test(text)) this.essential.push(name);
      for (const each of new Set([name, ...namesInFields(text, /^Provides:(.*(?:\n[ \t].*)*)/gm)])) {
        const known = this.#byName.get(each);
        if (known) known.push(binary);
        else this.#byName.set(each, [binary]);
      }
    }
  }

  goingBy(name: string): readonly OfferedBinary[] {
    return this.#byName.get(name) ?? [];
  }
}

/** A base distro and a suite that adds to it. */
export class OfferedBinaries {
  readonly #base: BinaryIndex;
  readonly #own: BinaryIndex;

  constructor(base: BinaryIndex, own: BinaryIndex) {
    this.#base = base;
    this.#own = own;
  }

  /** All that a chroot could come to have, if it were asked to install these. */
  reachableFrom(names: Iterable<string>): OfferedBinary[] {
    const wanted = new Set([...IN_EVERY_CHROOT, ...this.#base.essential, ...this.#own.essential, ...names]);
    const found = new Set<OfferedBinary>();
    for (const name of wanted) {
      for (const binary of [...this.#base.goingBy(name), ...this.#own.goingBy(name)]) {
        if (found.has(binary) || this.#isOutranked(binary)) continue;
        found.add(binary);
        for (const next of namesInFields(binary.text, /^(?:Pre-)?Depends:(.*(?:\n[ \t].*)*)/gim)) wanted.add(next);
      }
    }
    return [...found];
  }

  /** Of a package that both have, apt takes only the higher version. */
  #isOutranked(binary: OfferedBinary): boolean {
    const rivals = (this.#own.goingBy(binary.name).includes(binary) ? this.#base : this.#own).goingBy(binary.name);
    return rivals.some(({ name, version }) => name === binary.name && compareVersions(version, binary.version) > 0);
  }
}
