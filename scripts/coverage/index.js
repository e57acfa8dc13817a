// Vitest's V8 coverage, extended to the built program that the scenario tests run. This part runs in each test worker.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mergeProcessCovs } from '@bcoe/v8-coverage';
import v8 from '@vitest/coverage-v8';

const PROGRAM = new URL('../../dist/program/', import.meta.url).href;

function chunksIn(path) {
  try {
    const { result } = JSON.parse(readFileSync(path, 'utf8'));
    return { result: result.filter(({ url }) => url.startsWith(PROGRAM)) };
  } catch {
    // Some tests kill the program, or fill its disk.
    return { result: [] };
  }
}

export default {
  ...v8,
  startCoverage(options) {
    // Node hands this variable to its children even when they are given an environment of their own, as in a sandbox.
    process.env.NODE_V8_COVERAGE = mkdtempSync(join(tmpdir(), 'dgit-coverage-'));
    return v8.startCoverage(options);
  },
  async takeCoverage(options) {
    const directory = process.env.NODE_V8_COVERAGE;
    const program = mergeProcessCovs(readdirSync(directory).map((name) => chunksIn(join(directory, name))));
    rmSync(directory, { recursive: true });
    return { ...(await v8.takeCoverage(options)), program };
  },
  async getProvider() {
    const { ProgramCoverageProvider } = await import('./provider.js');
    return new ProgramCoverageProvider();
  },
};
