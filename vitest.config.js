import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** The later that one of these matches a file, the sooner it starts. */
const SLOW = [/test\/(?:scenarios|transcripts|released)\//, /\/(?:install|rebuild|push-\w+|\w+-recovery)\.test/];

/** With the quick files last, no core idles at the end. A fresh machine has no times to go by. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => SLOW.findLastIndex((pattern) => pattern.test(moduleId));
    return (await super.sort(files)).toSorted((a, b) => rank(b) - rank(a));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    tags: [{ name: 'long', description: 'Slow scenarios that scripts/test runs only with --long.' }],
    globalSetup: ['test/support/bundle-first.ts', 'test/support/set-ups.ts'],
    // Tests mostly wait for other programs, and none is timed: these only end a hang.
    testTimeout: 240_000,
    hookTimeout: 240_000,
    maxWorkers: availableParallelism() + 1,
    // Starting a worker and loading src/ for each file takes longer than most files' tests. Coverage is taken by file.
    isolate: process.argv.includes('--coverage'),
    // The sandboxes have no language to translate into, and dpkg's scripts start sooner without gettext.
    env: { DPKG_NLS: '0' },
    sequence: { sequencer: LongestFirst },
    // A scenario does not import the code that it tests, so vitest cannot tell which changes bear on it.
    forceRerunTriggers: ['src/**', 'bin/*', 'package.json'].map((glob) => `${import.meta.dirname}/${glob}`),
    coverage: {
      provider: 'custom',
      customProviderModule: 'scripts/coverage/index.js',
      include: ['src/**/*.ts'],
      exclude: ['**/*.d.ts', 'src/qa/rebuild/report/browser/**'],
      reporter: ['text-summary', 'html', 'json'],
      reportOnFailure: true,
    },
  },
});
