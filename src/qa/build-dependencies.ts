// Whether build dependencies can be installed, by dose-builddebcheck.
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Paragraph } from '../debian/deb822.ts';
import { encodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { namesInRelations, type OfferedBinaries } from './offered-binaries.ts';

/** Each is one relation, with its alternatives. */
export interface BuildRelations {
  readonly depends: readonly string[];
  readonly conflicts: readonly string[];
}

export interface Obstacle {
  /** Such as `libfoo-dev (>= 2)`, or `libfoo1 (for libfoo-dev)`. */
  readonly text: string;
  /** The binary packages of which a new version could remove it. */
  readonly names: readonly string[];
}

export interface Installation {
  /** None if the build can start. */
  readonly obstacles: readonly Obstacle[];
  /** The binary packages that the chroot would then have. */
  readonly installed: readonly string[];
}

const BROKEN = 1;

export function buildRelationsOf(source: Paragraph, parts: { archAll: boolean; archAny: boolean }): BuildRelations {
  const suffixes = ['', ...(parts.archAny ? ['-Arch'] : []), ...(parts.archAll ? ['-Indep'] : [])];
  const relations = (field: string): string[] =>
    suffixes
      .flatMap((suffix) => source.get(field + suffix)?.split(',') ?? [])
      .map((relation) => relation.replace(/\s+/g, ' ').trim())
      .filter(Boolean);
  return { depends: relations('Build-Depends'), conflicts: relations('Build-Conflicts') };
}

function packagesIn(report: string): string[] {
  const names = Array.from(report.matchAll(/^ +package: "?([^\s:"]+)/gm), ([, name = '']) => name);
  return names.filter((name) => !name.startsWith('dgit-question-'));
}

function obstacleIn(reason: string): Obstacle {
  const [, kind, quoted = ''] = /unsat-(dependency|conflict): (.*)/.exec(reason) ?? [];
  const relation = quoted.replace(/^"|"$/g, '').replace(/(^|\| )([^\s:]+):\S+/g, '$1$2');
  const involved = packagesIn(reason);
  if (kind === 'conflict') {
    const pair = [...new Set(packagesIn(reason.replace(/depchain[^]*/, '')))];
    const text = pair.length > 1 ? pair.join(' and ') : `${pair[0] ?? relation} and the build`;
    return { text: `an end to the conflict between ${text}`, names: involved };
  }
  const text = involved.length > 0 ? `${relation} (for ${involved[0]})` : relation;
  return { text, names: [...namesInRelations(relation), ...involved] };
}

function installationIn(entry: string): Installation {
  if (/^ {2}status: ok$/m.test(entry)) return { obstacles: [], installed: packagesIn(entry) };
  const obstacles = entry
    .split(/^ {3}-\n/m)
    .slice(1)
    .map(obstacleIn);
  return {
    obstacles: obstacles.length > 0 ? obstacles : [{ text: 'its build dependencies', names: [] }],
    installed: [],
  };
}

async function ask(
  programs: Programs,
  architecture: string,
  offered: OfferedBinaries,
  questions: readonly BuildRelations[],
): Promise<Installation[]> {
  if (questions.length === 0) return [];
  const binaries = offered.reachableFrom(questions.flatMap(({ depends }) => namesInRelations(depends.join())));
  const field = (name: string, relations: readonly string[]): string =>
    relations.length > 0 ? `${name}: ${relations.join(', ')}\n` : '';
  const sources = questions.map(
    ({ depends, conflicts }, index) =>
      `Package: dgit-question-${index}\nVersion: 1\nArchitecture: any\n` +
      field('Build-Depends', depends) +
      field('Build-Conflicts', conflicts),
  );
  const { status, stdout, stderr } = await withScratchDirectory(tmpdir(), (cwd) => {
    writeFileSync(join(cwd, 'Packages'), encodeBytes(binaries.map(({ text }) => `${text.trim()}\n`).join('\n')));
    writeFileSync(join(cwd, 'Sources'), encodeBytes(sources.join('\n')));
    const options = ['--successes', '--failures', '--explain', '--deb-emulate-sbuild'];
    const args = [...options, `--deb-native-arch=${architecture}`, 'Packages', 'Sources'];
    return programs.run('dose-builddebcheck', args, { cwd, allow: 'any' });
  });
  if (status > BROKEN && /ParseError.*"Build-/.test(stderr)) {
    // One malformed field must not hold up the other packages. Its own build will fail, and say why.
    if (questions.length === 1) return [{ obstacles: [], installed: [] }];
    const halves = [questions.slice(0, questions.length >> 1), questions.slice(questions.length >> 1)];
    return (await Promise.all(halves.map((half) => ask(programs, architecture, offered, half)))).flat();
  }
  const entries = stdout.toString().split(/^ -\n/m);
  const byQuestion = new Map(entries.map((entry) => [/^ {2}package: dgit-question-(\d+)/.exec(entry)?.[1], entry]));
  return questions.map((_question, index) => {
    const entry = byQuestion.get(String(index));
    if (entry !== undefined && status <= BROKEN) return installationIn(entry);
    throw new DgitError(`dose-builddebcheck gave no answer for ${architecture}:\n${stderr.trim()}`, {
      hint: 'If it names a field of a binary package, take that package out of the suite, or replace it.',
    });
  });
}

/** An answer for each question, in order. Like sbuild, it looks only at the first of a relation's alternatives. */
export async function checkBuildDependencies(
  programs: Programs,
  architecture: string,
  offered: OfferedBinaries,
  questions: readonly BuildRelations[],
): Promise<Installation[]> {
  const answers = await ask(programs, architecture, offered, questions);
  // dose stops at the first obstacle, so the relations of a package that has one are also tried singly.
  const singles = questions.flatMap(({ depends }, owner) =>
    depends.length > 1 && answers[owner]?.obstacles.length
      ? depends.map((relation) => ({ owner, depends: [relation], conflicts: [] }))
      : [],
  );
  const singleAnswers = await ask(programs, architecture, offered, singles);
  return answers.map((answer, index) => {
    const more = singleAnswers.filter((_answer, at) => singles[at]?.owner === index).flatMap((it) => it.obstacles);
    const byText = new Map([...more, ...answer.obstacles].map((obstacle) => [obstacle.text, obstacle]));
    return { ...answer, obstacles: [...byText.values()] };
  });
}
