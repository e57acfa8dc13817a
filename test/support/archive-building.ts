// An archive whose builds are made up on the spot, for testing what is built and when. All else is real.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { Host } from '../../src/packaging/host.ts';
import { type Executor, type JobResult, SUITE_COPY, type Task } from '../../src/qa/rebuild/job.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { applyAdd, planAdd } from '../../src/workflows/archive/add.ts';
import {
  applyArchiveBuild,
  type ArchiveBuildRequest,
  describeArchiveBuild,
  planArchiveBuild,
} from '../../src/workflows/archive/build/build.ts';
import type { BuildResult } from '../../src/workflows/archive/build/report.ts';
import type { Sandbox } from './sandbox.ts';
import { MAINTAINER, SourcePackage } from './source-package.ts';
import { writeBase } from './stand-in-chroot.ts';
import { makeKey } from './test-distro.ts';
import { debOf } from './uploads.ts';

export interface Recipe {
  needs?: string;
  /** Each one's Depends, by its name. A name that ends in -data is for `all`. By default one with the source's name. */
  makes?: Record<string, string>;
  section?: string;
}

export class BuildingArchive {
  readonly box: Sandbox;
  readonly architecture: string;
  readonly host: Host;
  /** What the commands have said, and `NAME VERSION` of each job, since the last command began. */
  said: string[] = [];
  built: string[] = [];
  /** Runs during each job. What it gives replaces the results. */
  during: (task: Task) => JobResult[] | void | Promise<JobResult[] | void> = () => {};
  readonly #recipes = new Map<string, Recipe>();

  constructor(box: Sandbox, ...options: string[]) {
    this.box = box;
    this.architecture = box.run(['dpkg', '--print-architecture']);
    makeKey(box);
    writeBase(box, 'stone', [this.architecture, 'mips']);
    const base = ['--base-suite=stone', '--base-mirror=base', '--base-keyring=base.gpg'];
    box.dgit('.', 'archive', 'init', 'archive', '--distro=acme', '--suite=next', ...base, '--checks=build', ...options);
    const say = (line: string) => void this.said.push(line.replaceAll(`/${this.architecture}:`, ':'));
    const reporter = { ...silentReporter, info: say, warn: say };
    this.host = { command: 'test', programs: box.programs('.', reporter), reporter, overrides: {}, downloads: 'kept' };
  }

  /** Adds a source package, such as `libfoo 1.0`. */
  async upload(title: string, recipe: Recipe = {}, suite = 'next') {
    const [name, version] = title.split(' ');
    const { needs, makes = { [name]: '' }, section = 'misc' } = recipe;
    this.#recipes.set(title, { makes, section });
    const kinds = Object.keys(makes).map((binary) => (binary.endsWith('-data') ? 'all' : 'any'));
    const list = Object.keys(makes).map((binary, at) => ` ${binary} deb ${section} optional arch=${kinds[at]}\n`);
    const fields = [
      `Binary: ${Object.keys(makes).join(', ')}\nArchitecture: ${[...new Set(kinds)].join(' ')}\n`,
      needs ? `Build-Depends: ${needs}\n` : '',
      `Package-List:\n${list.join('')}`,
    ];
    const source = new SourcePackage({ source: name, version, format: '3.0 (native)' });
    source.debian.control = String(source.debian.control).replace('Section: misc', `Section: ${section}`);
    const dsc = source.write(this.box, 'uploads', (text) => text.replace(/^Binary:.*\n.*\n/m, fields.join('')));
    await applyAdd(this.host, await planAdd(this.host, { directory: 'archive', files: [dsc], suites: [suite] }));
  }

  /** `NAME VERSION` of each binary that the job's chroot could fetch from the suite. */
  offeredTo({ job, plan, uploadDirectory }: Task) {
    const mirror = join(uploadDirectory, SUITE_COPY.mirror);
    const { build, components } = job.forArchive!;
    const read = (component: string) =>
      gunzipSync(
        readFileSync(join(mirror, 'dists', build.distribution, component, `binary-${plan.architecture}/Packages.gz`)),
      );
    return [
      ...components
        .map(read)
        .join('\n')
        .matchAll(/^Filename: (.*)/gm),
    ]
      .filter(([, path]) => existsSync(join(mirror, path)))
      .map(([, path]) => basename(path).split('_').slice(0, 2).join(' '))
      .sort();
  }

  readonly execute: Executor = async (task) => {
    const { job, plan, output } = task;
    const { archAll, archAny, binNmu } = job.forArchive!.build;
    const sourceVersion = job.version.replace(/\+b\d+$/, '');
    const version = sourceVersion + (binNmu ? `+b${binNmu.number}` : '');
    this.built.push(
      `${job.package} ${version}${plan.architecture === this.architecture ? '' : ` ${plan.architecture}`}`,
    );
    const results = (await this.during(task)) ?? plan.checks.map((check) => result(check, 'passed'));
    const { makes = {}, section } = this.#recipes.get(`${job.package} ${sourceVersion}`)!;
    const lines = Object.entries(makes).flatMap(([name, depends]) => {
      const architecture = name.endsWith('-data') ? 'all' : plan.architecture;
      if (!(architecture === 'all' ? archAll : archAny)) return [];
      // As with dpkg-shlibdeps, the library is the one that the chroot had.
      const linked = depends.replace(/(\S+)\*/, (_all, stem) => {
        const offered = this.offeredTo(task).map((title) => title.split(' ')[0]);
        return offered.findLast((each) => new RegExp(`^${stem}\\d`).test(each)) ?? `${stem}0`;
      });
      const deb = debOf(
        `Package: ${name}\nSource: ${job.package} (${sourceVersion})\nVersion: ${version}\nArchitecture: ${architecture}\n` +
          `Maintainer: ${MAINTAINER}\nSection: ${section}\n${linked && `Depends: ${linked}\n`}Description: ${Math.random()}\n`,
      );
      const file = basename(this.box.write(join(output, 'built', `${name}_${version}_${architecture}.deb`), deb));
      return ` ${createHash('sha256').update(deb).digest('hex')} ${deb.length} ${file}\n`;
    });
    const changes = `Source: ${job.package}\nVersion: ${version}\nChecksums-Sha256:\n${lines.join('')}`;
    this.box.write(join(output, 'built/built.changes'), changes);
    this.box.write(join(output, 'build.log'), 'built\n');
    return { worker: 'here', results, builtChanges: 'built.changes' };
  };

  async plan(request: Partial<ArchiveBuildRequest> = {}) {
    const whole = { directory: 'archive', suites: [], rebuild: [], reverseDepends: [], pool: { jobs: 1 }, ...request };
    const plan = await planArchiveBuild(this.host, whole);
    return 'jobs' in whole.pool ? { ...plan, builders: { ...whole.pool, execute: this.execute } } : plan;
  }

  async build(request: Partial<ArchiveBuildRequest> = {}) {
    [this.said, this.built] = [[], []];
    return applyArchiveBuild(await this.plan(request));
  }

  async describe(request: Partial<ArchiveBuildRequest> = {}) {
    this.said = [];
    await describeArchiveBuild(await this.plan(request));
    return this.said.filter((line) => !line.startsWith('reading'));
  }

  /** `NAME VERSION` of the suite's binaries, as reprepro has them. */
  binaries(suite = 'next', format = '${package} ${version}') {
    const list = ['reprepro', '-b', 'archive', '-T', 'deb', '--list-format', `${format}\n`, 'list', suite];
    return [...new Set(this.box.run(list).split('\n'))].filter(Boolean).sort();
  }

  report(): BuildResult[] {
    return JSON.parse(this.box.read('archive/builds/results.json')).results;
  }
}

export function result(check: JobResult['check'], status: JobResult['status'], tag = 'build-failed'): JobResult {
  const findings = status === 'failed' ? [{ check, severity: 'error', tag, message: 'it went wrong' } as const] : [];
  const reason = ['skipped', 'error'].includes(status) ? 'no luck' : undefined;
  return { check, status, reason, findings, seconds: 1, log: check === 'build' ? 'build.log' : undefined };
}
