import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Dsc, parseDsc } from '../src/debian/dsc.ts';
import { removeTree } from '../src/system/scratch.ts';
import { PEER, Sandbox } from '../test/support/isolation.ts';
import { measure, race, type Sample } from './measure.ts';

export type Tool = 'ours' | 'peer';

export interface RealPackage {
  readonly name: string;
  readonly directory: string;
  readonly dscPath: string;
  readonly dsc: Dsc;
}

/** Import the package itself, even where its .dsc names a commit on Debian's git server. */
const OFFLINE = ['--force-import-dsc-with-dgit-field', '--no-chase-dsc-distro'];

/** Where the benchmark works: a sandbox with no way out, and each tool's own import of each package. */
export class Workshop {
  readonly box = new Sandbox();
  readonly programs: Readonly<Record<Tool, string>>;
  readonly rounds: number;
  /** Of the benchmark that is running, one for each package. */
  speedUps: number[] = [];
  readonly #packageDirectory: string;

  constructor(ours: string, packageDirectory: string, rounds: number) {
    this.programs = { ours, peer: PEER };
    this.#packageDirectory = packageDirectory;
    this.rounds = rounds;
    this.box.timeoutMs = 3_600_000;
  }

  package(name: string): RealPackage {
    const directory = join(this.#packageDirectory, name);
    const dscPath = join(directory, readdirSync(directory).find((file) => file.endsWith('.dsc')) ?? '');
    return { name, directory, dscPath, dsc: parseDsc(readFileSync(dscPath), dscPath) };
  }

  duel(trial: (tool: Tool) => Sample): Record<Tool, Sample> {
    const result = race(this.rounds, { ours: () => trial('ours'), peer: () => trial('peer') });
    this.noteSpeedUp(result);
    return result;
  }

  noteSpeedUp({ ours, peer }: Record<Tool, Sample>): void {
    this.speedUps.push(peer.seconds / ours.seconds);
  }

  /** Empties the directory `trial`, and makes a new repository in it. */
  freshRepository(): string {
    removeTree(this.box.path('trial'));
    return this.box.init('trial/work');
  }

  measureImport(tool: Tool, tree: string, dscPath: string, branch: string): Sample {
    return measure(this.box, tree, [this.programs[tool], ...OFFLINE, 'import-dsc', dscPath, branch]);
  }

  /** Imports a package into a new repository, which is kept for `importedBy`. */
  importAndKeep(tool: Tool, { name, dscPath }: RealPackage): Sample {
    const tree = this.freshRepository();
    const sample = this.measureImport(tool, tree, dscPath, 'imported');
    const kept = this.keptImport(tool, name);
    removeTree(kept);
    mkdirSync(dirname(kept), { recursive: true });
    renameSync(this.box.path(tree, '.git'), kept);
    return sample;
  }

  keptImport(tool: Tool, name: string): string {
    return this.box.path('imports', tool, name);
  }

  /** A copy of the tool's own import, on the branch `imported` and not checked out, with the origs beside it. */
  importedBy(tool: Tool, real: RealPackage): string {
    const kept = this.keptImport(tool, real.name);
    if (!existsSync(kept)) this.importAndKeep(tool, real);
    const tree = this.freshRepository();
    this.box.run(['cp', '--archive', `${kept}/.`, `${tree}/.git`]);
    for (const { name } of real.dsc.files.filter((file) => file.name.includes('.orig'))) {
      symlinkSync(join(real.directory, name), this.box.path('trial', name));
    }
    return tree;
  }

  checkedOutBy(tool: Tool, real: RealPackage, revision = 'imported'): string {
    const tree = this.importedBy(tool, real);
    this.box.run([this.programs[tool], 'setup-gitattributes'], { cwd: tree });
    this.box.git(tree, '-c', 'checkout.workers=0', 'checkout', '-q', '-B', 'main', revision);
    // git reads again any file that is as new as the index; a tree that someone works in is past that.
    this.box.run(['sleep', '1']);
    this.box.git(tree, 'status', '--porcelain');
    return tree;
  }
}
