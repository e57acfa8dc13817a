import { multiSuiteTitle, multiSuiteMark } from '../debian/dgit-marks.ts';
import { compareVersions, type Version } from '../debian/version.ts';
import { chooseImportStyle } from '../dsc/import-style.ts';
import { isAncestor } from '../git/history.ts';
import type { CommitId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { type HistoryInput, readHistoryInput, writePseudomerge } from './history-input.ts';

/** A later element of a list such as `stable,-security`, in full. */
export function expandSubsuite(canonicalFirst: string, element: string): string {
  return element.startsWith('-') ? canonicalFirst + element : element;
}

export function combinedName([first = '', ...others]: readonly string[]): string {
  return [first, ...others.map((suite) => (suite.startsWith(`${first}-`) ? suite.slice(first.length) : suite))].join(
    ',',
  );
}

/** The highest version among the suites, descended from all of them and from the combination as it was `previous`ly. */
export async function combineSuites(
  repository: Repository,
  name: string,
  previous: CommitId | undefined,
  suites: readonly { readonly label: string; readonly commit: CommitId }[],
): Promise<{ commit: CommitId; version: Version }> {
  const tips = [...(previous ? [{ label: 'local combined tracking branch', commit: previous }] : []), ...suites];
  const inputs = await Promise.all(
    tips.map(({ commit, label }) => readHistoryInput(repository.objects, commit, label)),
  );
  const needed: HistoryInput[] = [];
  for (const input of inputs.toSorted((a, b) => compareVersions(b.entry.version, a.entry.version))) {
    const covered = await Promise.all(needed.map(({ commit }) => isAncestor(repository, input.commit, commit)));
    if (!covered.includes(true)) needed.push(input);
  }
  const [top] = needed;
  if (!top) throw new Error('there are no suites to combine');
  const { version } = top.entry;
  if (needed.length === 1) return { commit: top.commit, version };

  const lines = inputs.map((input) => {
    const mark = input === top ? '*' : needed.includes(input) ? '+' : ' ';
    return ` ${mark}  ${input.entry.version.padEnd(25)} ${input.label}\n`;
  });
  // The wording is a part of the commit's id.
  const message =
    `${multiSuiteTitle(name)}\n\nInput branches:\n${lines.join('')}\nKey\n` +
    ' * marks the highest version branch, which choose to use\n' +
    ` + marks each branch which was not already an ancestor\n\n${multiSuiteMark(name)}\n`;
  const style = await chooseImportStyle(repository);
  return { commit: writePseudomerge(repository.objects, top, inputs, message, style), version };
}
