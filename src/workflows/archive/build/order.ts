// Which builds can start, and what the others wait for.
//
//   app ──needs──▶ libfoo-dev, which the suite lacks      app waits, and for good unless libfoo can be built
//   tool ──uses──▶ libbar-dev, whose new source is here   tool could start, but would link to the old library
//
// A wait of the second kind lasts only while that source is on its way. In a cycle of such waits, one package goes
// first, against the old binaries. A cycle of the first kind cannot be broken here, and is named.
import type { Installation } from '../../../qa/build-dependencies.ts';
import { abbreviateList } from '../../../system/reporter.ts';

/** A source that is yet to be built, or is being built, for one suite and architecture. */
export interface Contender {
  readonly name: string;
  /** Such as `libfoo 2.0-1`. */
  readonly title: string;
  /** The names that its binaries will go by, as far as is known. */
  readonly supplies: readonly string[];
  /** Undefined if it has started. */
  readonly installation?: Installation;
}

type Edges = Map<Contender, readonly Contender[]>;

/** A shortest way along the edges, without its start. */
function findWay(edges: Edges, from: Contender, to: Contender): Contender[] | undefined {
  const ways = new Map<Contender, Contender[]>([[from, []]]);
  for (const [here, way] of ways) {
    for (const next of edges.get(here) ?? []) {
      if (next === to) return [...way, next];
      if (!ways.has(next)) ways.set(next, [...way, next]);
    }
  }
  return undefined;
}

/** Those that must wait, and why. `failed` are the sources that will not be built as things stand. */
export function findWaits(contenders: readonly Contender[], failed: readonly Contender[]): Map<Contender, string> {
  const suppliers = new Map<string, Contender[]>();
  for (const each of [...contenders, ...failed])
    for (const name of each.supplies) suppliers.set(name, [...(suppliers.get(name) ?? []), each]);
  const suppliersOf = (names: readonly string[]): Contender[] => [
    ...new Set(names.flatMap((name) => suppliers.get(name) ?? [])),
  ];
  const obstaclesOf = ({ installation }: Contender): Installation['obstacles'] => installation?.obstacles ?? [];

  const coming = new Set<Contender>();
  const isComing = (each: Contender): boolean => coming.has(each);
  for (let known = -1; known < coming.size;) {
    known = coming.size;
    for (const each of contenders)
      if (obstaclesOf(each).every(({ names }) => suppliersOf(names).some(isComing))) coming.add(each);
  }

  const edges: Edges = new Map();
  for (const each of contenders) {
    const needed = suppliersOf(obstaclesOf(each).flatMap(({ names }) => names));
    const awaited = [...needed, ...suppliersOf(each.installation?.installed ?? [])];
    edges.set(each, isComing(each) ? awaited.filter((other) => other !== each && isComing(other)) : needed);
  }

  const waits = new Map<Contender, string>();
  for (const each of contenders) {
    const awaited = edges.get(each) ?? [];
    if (obstaclesOf(each).length > 0) {
      const source = (other: Contender): string => `${other.title}${failed.includes(other) ? ', which failed' : ''}`;
      const needs = obstaclesOf(each).map(({ text, names }) => {
        const from = suppliersOf(names).map(source);
        return from.length > 0 ? `${text} from ${from.join(' or ')}` : text;
      });
      const way = isComing(each) ? undefined : findWay(edges, each, each);
      const cycle = way ? `; a cycle: ${[each, ...way].map(({ name }) => name).join(' -> ')}` : '';
      waits.set(each, `waits for ${needs.join('; ')}${cycle}`);
    } else if (awaited.every((other) => findWay(edges, other, each))) {
      edges.set(each, []);
    } else {
      const titles = abbreviateList(awaited.map(({ title }) => title));
      waits.set(each, `waits for ${titles}, so as not to build against older binaries`);
    }
  }
  return waits;
}
