import { installCommand } from '../../system/debian-packages.ts';
import type { Check } from '../check.ts';
import { withChroot } from '../chroot/chroot.ts';
import { judgeAutopkgtestLog } from '../logs/autopkgtest.ts';
import { nothingToCheck, skipped } from '../results.ts';
import { requireSource } from '../package-under-check.ts';

export const autopkgtest: Check = {
  programs: ['autopkgtest'],
  needs: ['source', 'binaries', 'archive', 'chroot'],
  excuse(underCheck, programs) {
    // dpkg-source writes this field for any package that has debian/tests/control.
    const suites = requireSource(underCheck).fields.get('Testsuite');
    if (!suites) return nothingToCheck('the package declares no tests');
    // Without autodep8, autopkgtest leaves these tests out and says nothing.
    if (!suites.includes('autopkgtest-pkg-') || programs.isInstalled('autodep8')) return undefined;
    return skipped(`autodep8, which writes its tests, is not installed: ${installCommand('autodep8')}`);
  },
  run: (context) =>
    withChroot(context, { variant: 'apt' }, async ({ tarball, setup, log }) => {
      const { underCheck } = context;
      const packages = [...underCheck.binaries.filter((path) => path.endsWith('.deb')), requireSource(underCheck).dsc];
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
