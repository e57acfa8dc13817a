import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/bundle-first.ts'],
    // Tests mostly wait for other programs, and none is timed: these only end a hang.
    testTimeout: 240_000,
    hookTimeout: 240_000,
    maxWorkers: availableParallelism() + 1,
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
