import { isAncestor } from '../git/history.ts';
import { commitId, isObjectId, type CommitId, type ObjectId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';

/** An object that the git server will refuse, usually because it was rejected from the archive. */
export interface Taint {
  readonly id: ObjectId;
  readonly comment: string;
  /** The `--deliberately-` options that let it through. */
  readonly overrides: readonly string[];
  readonly hint: string | undefined;
}

function parseTaint(row: unknown): Taint {
  const { gitobjid: id, comment, overrides, hint } = (row ?? {}) as Record<string, unknown>;
  if (typeof id !== 'string' || !isObjectId(id)) throw new Error('an entry names no git object');
  return {
    id,
    comment: typeof comment === 'string' ? comment : '',
    overrides: Array.isArray(overrides) ? overrides.map(String) : [],
    hint: typeof hint === 'string' ? hint : undefined,
  };
}

/** Reads the server's answer to the `tainted-objects` policy query. */
export function parseTaints(answer: string): Taint[] {
  if (answer.trim() === '') return [];
  try {
    return (JSON.parse(answer) as unknown[]).map(parseTaint);
  } catch (cause) {
    throw new DgitError(`the git server's list of tainted objects cannot be read: ${answer.slice(0, 200)}`, {
      hint: 'Tell its administrators. To push without asking: -cdgit-distro.DISTRO.policy-query-supported-ssh=false',
      cause,
    });
  }
}

function describe({ id, comment, overrides, hint }: Taint, type: string): DgitError {
  const remedy =
    overrides.length > 0
      ? `If it is meant to be there, push with ${overrides.map((option) => command`${option}`).join(' or ')}.`
      : 'No option overrides this: rewrite the history so that it is not there.';
  return new DgitError(`the history contains the tainted ${type} ${id}, which the server refuses\nReason: ${comment}`, {
    hint: [hint, remedy].filter(Boolean).join('\n'),
  });
}

/** The taints that pushing `commit` would run into. */
export async function taintProblems(
  repository: Repository,
  taints: readonly Taint[],
  commit: CommitId,
  deliberately: readonly string[],
): Promise<DgitError[]> {
  let reachable: Buffer | undefined;
  const isReachable = async (id: ObjectId): Promise<boolean> => {
    reachable ??= (await repository.git(['rev-list', '--objects', '--no-object-names', commit])).stdout;
    return reachable.includes(id);
  };
  const problems: DgitError[] = [];
  for (const taint of taints) {
    if (taint.overrides.some((option) => deliberately.includes(option))) continue;
    const type = (await repository.objects.find(taint.id))?.type;
    if (type === undefined) continue;
    const isPushed = await (type === 'commit'
      ? isAncestor(repository, commitId(taint.id), commit)
      : isReachable(taint.id));
    if (isPushed) problems.push(describe(taint, type));
  }
  return problems;
}
