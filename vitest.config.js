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
  },
});
