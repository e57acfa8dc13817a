// `--rebuild` and `--reverse-depends`: from what was typed to the requests that are written down.
import type { Holding, SuiteContents } from '../../../local-archive/contents.ts';
import { namesInRelations } from '../../../qa/offered-binaries.ts';
import { DgitError } from '../../../system/error.ts';
import { command } from '../../../system/shell.ts';
import type { History } from './history.ts';
import { readRequests, requestFor, type Requests, withRequest } from './requests.ts';
import type { BuildContext } from './survey.ts';
import type { BuiltSuite } from './suites.ts';
import { builtFor, isNeeded, tasksOf } from './tasks.ts';

export interface Wishes {
  /** Source packages. */
  readonly rebuild: readonly string[];
  /** Binary packages, whose dependants are to be rebuilt. */
  readonly reverseDepends: readonly string[];
}

export interface Wish {
  readonly suite: BuiltSuite;
  readonly holding: Holding;
  /** For the changelog. */
  readonly reason: string;
}

function dependsOn({ source, binaries }: Holding, name: string): boolean {
  const needs = binaries.flatMap(({ stanza }) => [stanza.get('Depends'), stanza.get('Pre-Depends')]);
  const isOwn = binaries.some((binary) => binary.name === name);
  return source !== undefined && !isOwn && needs.some((value) => namesInRelations(value).includes(name));
}

export function findWishes(context: BuildContext, all: ReadonlyMap<string, SuiteContents>, wishes: Wishes): Wish[] {
  const { archive, suites, namesSuites } = context;
  const where = suites.map(({ name }) => name).join(' or ');
  const hint = `See what the archive has: ${command`dgit archive list ${archive.directory}`}`;
  const find = (reason: string, matches: (holding: Holding, suite: string) => boolean): Wish[] =>
    suites.flatMap((suite) =>
      [...(all.get(suite.name)?.values() ?? [])]
        .filter((holding) => matches(holding, suite.name))
        .map((holding) => ({ suite, holding, reason })),
    );
  const named = wishes.rebuild.flatMap((name) => {
    const found = find('Rebuild on request.', (holding) => holding.name === name && holding.source !== undefined);
    if (found.length > 0) return found;
    const [builder] = find('', ({ source, binaries }) => !!source && binaries.some((binary) => binary.name === name));
    throw new DgitError(`there is no source package ${name} in ${where}`, {
      kind: 'absent',
      hint: builder ? `Name the source that builds it: --rebuild ${builder.holding.name}` : hint,
    });
  });
  const { requests } = readRequests(archive);
  const dependants = wishes.reverseDepends.flatMap((name) => {
    const reason = `Rebuild, as it depends on ${name}.`;
    // A run that was cut short may have rebuilt them all already.
    const isResumed = requests.some(
      (request) => request.reason === reason && suites.some((it) => it.name === request.suite),
    );
    const found = find(reason, (holding) => dependsOn(holding, name));
    if (found.length > 0 || isResumed) return found;
    throw new DgitError(`no other source's binaries in ${where} depend on ${name}`, {
      kind: 'absent',
      hint: 'Name the binary package as their Depends has it: after a soname change, the old library.',
    });
  });
  const concerned = [...new Set([...named, ...dependants].map(({ suite }) => suite.name))];
  if (namesSuites || concerned.length <= 1) return [...named, ...dependants];
  throw new DgitError(`that would rebuild packages in each of the suites ${concerned.join(', ')}`, {
    kind: 'usage',
    hint: 'Say which with --suite, which may be repeated.',
  });
}

/**
 * Asking again for a rebuild that is not yet published asks for the same one. So does asking for one that was published
 * by a run that was cut short, which is why `isResuming` matters.
 */
export function withWishes(
  { reporter, machine }: BuildContext,
  history: History,
  before: Requests,
  wishes: readonly Wish[],
  isResuming: boolean,
): Requests {
  let requests = before;
  for (const { suite, holding, reason } of wishes) {
    const { source } = holding;
    if (!source) continue;
    const [next, askedAt] = [history.nextNumber(source, requests), Date.now()];
    const tasks = tasksOf(suite, holding, requests, machine).filter(
      (task) => isNeeded(task) || builtFor(holding, task.architecture).length > 0,
    );
    if (tasks.length === 0) {
      const title = `${source.name} ${source.version} in ${suite.name}`;
      reporter.warn(`${title} has only packages of Architecture: all, which a rebuild leaves; upload a new version`);
    }
    for (const task of tasks) {
      const earlier = requestFor(requests, task, source.version);
      if (earlier && isResuming && !isNeeded(task)) continue;
      const number = isNeeded(task) ? task.number : next;
      const place = { suite: suite.name, architecture: task.architecture, package: source.name };
      requests = withRequest(requests, { ...place, version: source.version, number, reason, askedAt });
    }
  }
  return requests;
}
