// The releases of Debian and Ubuntu, from the tables of distro-info-data.

export type Vendor = 'debian' | 'ubuntu';

export interface DistroRelease {
  readonly vendor: Vendor;
  /** Such as `bookworm` or `noble`. */
  readonly series: string;
  /** Such as `12` or `24.04`. Empty for sid and experimental. */
  readonly number: string;
  /** `YYYY-MM-DD`; empty if there is no date yet. */
  readonly released: string;
}

/** The releases in the table's order, which is the oldest first, and then sid and experimental. */
export function parseReleaseTable(vendor: Vendor, csv: string): DistroRelease[] {
  const [names = [], ...rows] = csv.split(/\r?\n/).map((line) => line.split(','));
  return rows.flatMap((row) => {
    const cell = (name: string): string => row[names.indexOf(name)]?.trim() ?? '';
    const number = cell('version').replace(/ .*/, '').replace(/\.0$/, '');
    return cell('series') ? [{ vendor, series: cell('series'), number, released: cell('release') }] : [];
  });
}

/** `bookworm-security` is the name `bookworm` and the pocket `security`. */
export function splitSuite(suite: string): { name: string; pocket: string } {
  const [, name = suite, pocket = ''] =
    /^(.+?)-(security|backports(?:-sloppy)?|(?:proposed-)?updates|proposed)$/.exec(suite) ?? [];
  return { name, pocket };
}

export class ReleaseTables {
  readonly releases: readonly DistroRelease[];
  readonly #today: string;

  /** `today`, as `YYYY-MM-DD`, decides what `stable` means. */
  constructor(releases: readonly DistroRelease[], today: string) {
    this.releases = releases;
    this.#today = today;
  }

  /** The release of a suite, with or without a pocket. A word such as `stable` is read as `vendor` means it. */
  find(suite: string, vendor: Vendor = 'debian'): DistroRelease | undefined {
    const { name } = splitSuite(suite === 'proposed-updates' ? 'stable' : suite);
    const series = name === 'unstable' ? 'sid' : name;
    const numbered = this.releases.filter((each) => each.vendor === vendor && each.number !== '');
    const stable = numbered.findLastIndex((each) => this.isReleased(each));
    const offset = new Map([
      ['oldoldstable', -2],
      ['oldstable', -1],
      ['stable', 0],
      [vendor === 'debian' ? 'testing' : 'devel', 1],
    ]).get(name);
    return offset === undefined ? this.releases.find((each) => each.series === series) : numbered[stable + offset];
  }

  isReleased({ released }: DistroRelease): boolean {
    return released !== '' && released <= this.#today;
  }

  /** Whether users upgrade from `earlier` to `release`. */
  isLater(release: DistroRelease | undefined, earlier: DistroRelease): boolean {
    return release?.vendor === earlier.vendor && this.releases.indexOf(release) > this.releases.indexOf(earlier);
  }
}
