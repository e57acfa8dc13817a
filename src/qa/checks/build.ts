import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesListedIn } from '../../build/changes-files.ts';
import { listDirectory } from '../../system/files.ts';
import type { Check, CheckContext } from '../check.ts';
import { copyFiles, withChroot } from '../chroot/chroot.ts';
import { judgeSbuildLog } from '../logs/sbuild.ts';
import { requireSource } from '../package-under-check.ts';
import { broken } from '../results.ts';

/** What buildds use where build dependencies may have to come from a suite that apt does not prefer. */
const PARTIAL_SUITE_RESOLVER = '--build-dep-resolver=aptitude';

function whatToBuild({ settings: { suite, archiveBuild }, underCheck }: CheckContext): string[] {
  if (archiveBuild?.source !== underCheck.source) return [`--dist=${suite}`, '--arch-all', '--arch-any'];
  const { distribution, archAll, archAny, binNmu } = archiveBuild;
  return [
    `--dist=${distribution}`,
    ...(binNmu
      ? [`--make-binNMU=${binNmu.reason}`, `--binNMU=${binNmu.number}`, `--maintainer=${binNmu.maintainer}`]
      : []),
    archAll ? '--arch-all' : '--no-arch-all',
    archAny ? '--arch-any' : '--no-arch-any',
  ];
}

export const build: Check = {
  programs: ['sbuild'],
  needs: ['source', 'archive', 'chroot'],
  run: (context) =>
    withChroot(context, { variant: 'buildd' }, async ({ tarball, setup, directory, log }) => {
      const { underCheck, settings, scratch, outputDirectory } = context;
      const config = join(directory, 'sbuild.conf');
      writeFileSync(config, '$unshare_tmpdir_template = "$ENV{TMPDIR}/sbuild.XXXXXXXXXX";\n1;\n');
      const products = join(scratch, 'products');
      mkdirSync(products);
      const run = await log.run(
        'sbuild',
        [
          '--chroot-mode=unshare',
          `--chroot=${tarball}`,
          `--arch=${setup.architecture}`,
          `--build-dir=${products}`,
          ...whatToBuild(context),
          '--no-source',
          '--no-source-only-changes',
          '--nolog',
          '--no-run-lintian',
          '--no-run-piuparts',
          '--no-run-autopkgtest',
          ...(/^(?:experimental|rc-buggy)$|-backports/.test(settings.suite) ? [PARTIAL_SUITE_RESOLVER] : []),
          requireSource(underCheck).dsc,
        ],
        { env: { SBUILD_CONFIG: config, DEB_BUILD_OPTIONS: settings.buildOptions } },
      );
      const verdict = judgeSbuildLog(run);
      if (verdict.status !== 'passed') return verdict;
      const changes = listDirectory(products).find((name) => name.endsWith('.changes'));
      if (changes === undefined) return broken('sbuild reported success, but left no .changes', verdict.findings);
      const names = [...filesListedIn(join(products, changes)), changes];
      await copyFiles(
        names.map((name) => join(products, name)),
        outputDirectory,
      );
      return { ...verdict, built: join(outputDirectory, changes) };
    }),
};
