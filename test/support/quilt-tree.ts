import { rmSync } from 'node:fs';
import { expect } from 'vitest';
import { prepared } from './prepared.ts';
import { DGIT, type Sandbox } from './sandbox.ts';
import { diff, numbered, SourcePackage, UPSTREAM } from './source-package.ts';
import { file } from './tar.ts';

export const MAIN = 'src/main.c';
export const README_PATCH = `Description: Say more\n\n${diff('README', UPSTREAM.README, 'Patched.\n')}`;

/** The package `ex`, with a few more files and one patch. */
export function examplePackage(options?: ConstructorParameters<typeof SourcePackage>[0]) {
  const source = new SourcePackage(options);
  source.upstream.push(file('.gitignore', '*.o\n'), file('other', numbered(20, 'other')), file('logo.png', 'PNG\0one'));
  return source.format === '3.0 (quilt)' ? source.patch('readme.patch', README_PATCH) : source;
}

/** A work tree, `ex` by default, beside its origs. */
export class QuiltTree {
  readonly box: Sandbox;
  readonly directory: string;

  constructor(box: Sandbox, directory = 'ex') {
    this.box = box;
    this.directory = directory;
  }

  /** Patches-applied, on the branch `main`, as an import leaves it. The tag `start` is its tip. */
  static imported(box: Sandbox, source = examplePackage()) {
    prepared(box, `imported ${source.identity()}`, (original) => {
      const dsc = source.write(original);
      const tree = new QuiltTree(original, original.init('ex'));
      tree.dgit('import-dsc', dsc, 'refs/tags/start');
      tree.reset();
      rmSync(dsc);
    });
    return new QuiltTree(box);
  }

  /** Patches-unapplied, with an upstream commit and a packaging commit, tagged `upstream/1.0` and `start`. */
  static unapplied(box: Sandbox, source = examplePackage()) {
    prepared(box, `unapplied ${source.identity()}`, (original) => {
      const dsc = source.write(original);
      original.run(['dpkg-source', '--skip-patches', '--no-copy', '-x', dsc, 'ex']);
      original.run(['rm', '-rf', dsc, 'ex/.pc']);
      const tree = new QuiltTree(original, original.init('ex'));
      tree.shell('git add -Af . :!debian && git commit -qm Upstream && git tag upstream/1.0');
      tree.git('tag', 'start', tree.commit('Package it'));
    });
    return new QuiltTree(box);
  }

  git(...args: string[]) {
    return this.box.git(this.directory, ...args);
  }

  shell(script: string) {
    const env = { PATH: `${DGIT.replace(/\/dgit$/, '')}:${this.box.env.PATH}`, GIT_EDITOR: 'echo Message >' };
    return this.box.run(['sh', '-ec', script], { cwd: this.directory, env });
  }

  dgit(...args: string[]) {
    return this.box.dgit(this.directory, ...args);
  }

  peer(...args: string[]) {
    return this.box.peer(this.directory, '-wn', ...args);
  }

  id(revision = 'HEAD') {
    return this.git('rev-parse', revision);
  }

  reset(revision = 'start') {
    this.git('reset', '-q', '--hard', revision);
  }

  read(path: string) {
    return this.box.read(`${this.directory}/${path}`);
  }

  commit(message: string, files: Parameters<Sandbox['commit']>[2] = {}) {
    return this.box.commit(this.directory, message, files);
  }

  /** Commits a change to one numbered line. */
  change(message: string, line: number, text = message, path = MAIN) {
    const lines = this.read(path).split('\n');
    return this.commit(message, { [path]: lines.with(line - 1, text).join('\n') });
  }

  series() {
    return this.read('debian/patches/series').trimEnd().split('\n');
  }

  patch(name: string) {
    return this.read(`debian/patches/${name}`);
  }

  /** Runs a command that must fail and change nothing, and returns what it said. */
  refused(...args: string[]) {
    const refs = this.box.refs(this.directory);
    const { status, stderr } = this.box.attemptDgit(this.directory, ...args);
    expect(stderr).toContain('dgit: error: ');
    expect(status).toBe(255);
    expect(this.box.refs(this.directory)).toBe(refs);
    expect(this.git('status', '--porcelain')).toBe('');
    return stderr;
  }

  /** Runs the command that follows `lead` in a message. */
  followHint(message: string, lead: string) {
    const line = message.split('\n').find((text) => text.includes(lead));
    expect(line, message).toBeDefined();
    return this.shell(line!.slice(line!.indexOf(': ', line!.indexOf(lead)) + 2));
  }

  /** Builds the source package, and checks that `dpkg-source -x` makes `revision` of it. */
  expectBuilds(options: string[] = [], revision = 'HEAD', stem = 'ex_1.0-1') {
    this.dgit('-v_', ...options, 'build-source');
    expect(this.box.unpackedTree(`${stem}.dsc`)).toBe(this.id(`${revision}^{tree}`));
  }

  /** Debian's dgit finds nothing to fix, and builds a package that unpacks to HEAD. */
  expectPeerRebuilds() {
    const head = this.id();
    this.peer('-v_', 'build-source');
    expect(this.id()).toBe(head);
    expect(this.box.unpackedTree('ex_1.0-1.dsc')).toBe(this.id('HEAD^{tree}'));
  }
}
