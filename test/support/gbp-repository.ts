import type { Sandbox } from './sandbox.ts';
import { diff, SourcePackage, UPSTREAM } from './source-package.ts';

export const README_PATCH = `Subject: Say more\n\n${diff('README', UPSTREAM.README, 'Patched.\n')}`;

export interface GbpOptions {
  /** The text of debian/gbp.conf. With null there is no such file. */
  conf?: string | null;
  /** By default ex 1.0-1, with one patch. */
  source?: SourcePackage;
  /** Whether the orig is stored with pristine-tar. */
  pristineTar?: boolean;
}

/**
 * A repository as git-buildpackage keeps it, made with plain git for speed: the branches `master` and `upstream`, their
 * two annotated tags, and the orig beside the work tree.
 */
export function gbpRepository(box: Sandbox, tree = 'work/ex', options: GbpOptions = {}) {
  const { conf = '[DEFAULT]\n', source = new SourcePackage().patch('readme.patch', README_PATCH) } = options;
  const name = Object.keys(source.files).find((each) => each.includes('.orig.tar.')) ?? source.addOrig();
  const orig = box.write(`${tree}/../${name}`, source.files[name]);
  const upstreamVersion = /_(.*)\.orig\./.exec(name)![1];
  const script = (text: string) => box.run(['sh', '-ec', text, 'sh', orig], { cwd: tree });
  box.git('.', 'init', '-q', '-b', 'master', tree);
  script(`tar xf "$1" --strip-components=1; git add -Af .; git commit -qm 'New upstream version ${upstreamVersion}'
    git branch upstream; git tag -am 'Upstream version ${upstreamVersion}' upstream/${upstreamVersion}`);
  if (options.pristineTar) script('pristine-tar commit "$1" upstream');
  for (const [path, content] of Object.entries({ ...source.debian, ...(conf !== null && { 'gbp.conf': conf }) }))
    box.write(`${tree}/debian/${path}`, content, path === 'rules' ? 0o755 : 0o644);
  script(`git add -Af .; git commit -qm 'Package it'; git tag -am 'Debian release' debian/${source.version}`);
  return tree;
}

/** Publishes every branch and tag of `tree` in a bare repository, which becomes its `origin`. Returns that path. */
export function forgeFor(box: Sandbox, tree: string, forge = 'forge/ex.git') {
  box.git('.', 'clone', '-q', '--bare', tree, forge);
  const track = 'git remote add origin "$1"; git fetch -q origin; git branch -qu "origin/$(git branch --show-current)"';
  box.run(['sh', '-ec', track, 'sh', box.path(forge)], { cwd: tree });
  return box.path(forge);
}
