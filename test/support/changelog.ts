import { parseChangelog, topEntry } from '../../src/debian/changelog.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { applyChangelog, planChangelog, type ChangelogRequest } from '../../src/workflows/changelog/changelog.ts';
import type { Sandbox } from './sandbox.ts';
import { SourcePackage } from './source-package.ts';

/** A repository whose one commit has a released changelog, and the means to work in it. */
export function changelogRepository(box: Sandbox, version = '1.0-1', suite = 'unstable', tree = 'ex') {
  const format = version.includes('-') ? '3.0 (quilt)' : '3.0 (native)';
  const { debian } = new SourcePackage({ version, suite, format });
  box.init(tree);
  box.commit(
    tree,
    'Package it',
    Object.fromEntries(Object.entries(debian).map(([name, text]) => [`debian/${name}`, text])),
  );
  return changelogTools(box, tree);
}

export function changelogTools(box: Sandbox, tree: string) {
  let files = 0;
  const text = () => box.read(`${tree}/debian/changelog`);
  const top = () => topEntry(parseChangelog(text()));
  return {
    tree,
    text,
    top,
    heading: () => top().changes.split('\n')[0],
    items: () => top().changes.split('\n').slice(2),
    git: (...args: string[]) => box.git(tree, ...args),
    edit: (from: string | RegExp, to: string) => box.write(`${tree}/debian/changelog`, text().replace(from, to)),
    /** Commits a new file, and nothing else. */
    commit(message: string, author = 'Tester', path = `debian/file-${++files}`) {
      box.write(`${tree}/${path}`, message);
      const script = 'git add "$1"; git commit -q --author="$2 <a@example.org>" -m "$3" "$1"';
      box.run(['sh', '-ec', script, 'sh', path, author, message], { cwd: tree });
    },
    /** Runs the workflow, and returns what it said. */
    async run(request: ChangelogRequest = {}) {
      const said: string[] = [];
      const say = (line: string) => void said.push(line);
      const workspace = await box.workspace(tree, { reporter: { ...silentReporter, info: say, warn: say } });
      await applyChangelog(workspace, await planChangelog(workspace, request));
      return said.join('\n');
    },
  };
}
