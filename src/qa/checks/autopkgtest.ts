import type { Check } from '../check.ts';
import { withChroot } from '../chroot/chroot.ts';
import { judgeAutopkgtestLog } from '../logs/autopkgtest.ts';
import { nothingToCheck } from '../results.ts';
import { requireSource } from '../subject.ts';

export const autopkgtest: Check = {
  programs: ['autopkgtest'],
  needs: ['source', 'binaries', 'archive', 'chroot'],
  // dpkg-source writes this field for any package that has debian/tests/control.
  excuse: ({ sourceFiles }) =>
    sourceFiles && !sourceFiles.fields.get('Testsuite') ? nothingToCheck('the package declares no tests') : undefined,
  run: (context) =>
    withChroot(context, { variant: 'apt' }, async ({ tarball, setup, log }) => {
      const { subject } = context;
      const packages = [...subject.binaries.filter((path) => path.endsWith('.deb')), requireSource(subject).dsc];
      const testbed = [
        'unshare',
        `--tarball=${tarball}`,
        `--arch=${setup.architecture}`,
        `--release=${setup.baseSuite}`,
      ];
      const args = ['--no-built-binaries', '--apt-upgrade', ...packages, '--', ...testbed];
      return judgeAutopkgtestLog(await log.run('autopkgtest', args));
    }),
};
