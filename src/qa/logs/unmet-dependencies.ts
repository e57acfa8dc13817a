// Why packages could not be installed, from what apt, aptitude and dose3 said. A log has a tool's standard output and
// its standard error in no fixed order, so lines are known by their shape, and not by their neighbours.

const HEADING = /The following packages have unmet dependencies:|Unsatisfied dependencies:/;
/** One of apt's own messages, which can land in the middle of another line. */
const MESSAGE = /[EWN]: (?!The following packages).*\n/g;
const RELATION = /^(?:(\S+) ?: )?((?:Pre-?)?Depends|Conflicts|Breaks): (\S.*)/;
const ALTERNATIVE = /^[a-z0-9][-+.:a-z0-9]+(?: \([<=>].*?\))?(?: but .*| which .*| or)?$/;
/** The packages that the tools make up, to carry what they are asked to install. */
const DUMMY = /^(?:sbuild-build-depends-\S+-dummy|piuparts-depends-dummy|autopkgtest-satdep|satisfy)\b/;
const MOST_NAMED = 20;

function describe(owner: string, relation: string): string {
  return DUMMY.test(owner) ? relation : `${owner.replace(/[:=].*/, '')} ${relation}`.trim();
}

/** The list under the heading, as in ` hello : Depends: libfoo (>= 2) but 1.0 is to be installed`. */
function listed(log: string): string[] {
  const said = log.replace(MESSAGE, '');
  const start = said.search(HEADING);
  if (start < 0) return [];
  const found: string[] = [];
  let owner: string | undefined;
  for (const line of said.slice(start).split('\n')) {
    const text = line.trim().replace(/, provided by:$/, '');
    const [, named, field, rest] = RELATION.exec(text) ?? [];
    owner = HEADING.test(text) ? undefined : (named ?? owner);
    if (owner === undefined || !line.startsWith(' ')) continue;
    if (field !== undefined) found.push(describe(owner, `${field}: ${rest}`));
    else if (text === 'or' || (found.at(-1)?.endsWith(' or') && ALTERNATIVE.test(text)))
      found.push(`${found.pop()} ${text}`);
  }
  return found;
}

/** The steps of apt 3's solver, as in `2. hello:amd64=1.0 Depends libfoo (>= 2)`. */
function solverSteps(log: string): string[] {
  const start = log.indexOf('Unable to satisfy dependencies');
  if (start < 0) return [];
  const step = /^ +(?:\d+\. |- )?(\S+) ((?:Pre-?)?Depends|Conflicts|Breaks) (.+)/gm;
  return Array.from(log.slice(start).matchAll(step), ([, owner = '', field, rest]) =>
    describe(owner, `${field}: ${rest}`),
  );
}

/** dose3 follows each chain of dependencies to its end, where apt may stop at "it is not going to be installed". */
function rootCauses(log: string): string[] {
  const reason = /^ +package: (\S+)\n(?:(?! +package: ).*\n){0,8}? +unsat-(dependency|conflict): (.+)/gm;
  return Array.from(log.matchAll(reason), ([, owner = '', kind, relation = '']) => {
    const field = kind === 'conflict' ? 'Conflicts' : 'Depends';
    return describe(owner, `${field}: ${relation.replace(/:[a-z][-a-z0-9]*/g, '').trim()}`);
  });
}

/** Undefined if the log names no such dependency. */
export function unmetDependencies(log: string): string | undefined {
  const reasons = new Set(listed(log));
  // The owner, the field and the first name.
  const subject = (reason: string): string => reason.replace(/(: [^\s:]+).*/, '$1');
  const known = new Set([...reasons].map(subject));
  for (const reason of [...solverSteps(log), ...rootCauses(log)]) {
    if (!known.has(subject(reason))) reasons.add(reason);
    known.add(subject(reason));
  }
  if (reasons.size === 0) return undefined;
  const more = reasons.size > MOST_NAMED ? [`and ${reasons.size - MOST_NAMED} more`] : [];
  return [...[...reasons].slice(0, MOST_NAMED), ...more].join('; ');
}
