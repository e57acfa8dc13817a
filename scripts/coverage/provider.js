// Adds the counts from the built program's chunks to those of the source files that the tests import.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { mergeProcessCovs } from '@bcoe/v8-coverage';
import { V8CoverageProvider } from '@vitest/coverage-v8/dist/provider.js';
import toIstanbul from 'ast-v8-to-istanbul';
import { parseAstAsync } from 'vitest/node';

async function sourceCoverage({ url, functions }) {
  const path = fileURLToPath(url);
  const code = readFileSync(path, 'utf8');
  const map = JSON.parse(readFileSync(`${path}.map`, 'utf8'));
  const sourceMap = { ...map, sources: map.sources.map((source) => `../../${source}`) };
  return toIstanbul({ code, sourceMap, ast: await parseAstAsync(code), coverage: { url, functions } });
}

/** Two compilers disagree about columns, so an item is known by its line and its rank among those on that line. */
function idsByPlace(items) {
  const ids = new Map();
  for (const [id, item] of Object.entries(items)) {
    const { line } = (item.loc ?? item).start;
    let rank = 0;
    while (ids.has(`${line} ${rank}`)) rank++;
    ids.set(`${line} ${rank}`, id);
  }
  return ids;
}

function addCounts(file, more) {
  for (const [counts, items] of Object.entries({ s: 'statementMap', f: 'fnMap', b: 'branchMap' })) {
    const theirs = idsByPlace(more[items]);
    for (const [place, id] of idsByPlace(file[items])) {
      const [have, add] = [file[counts][id], more[counts][theirs.get(place)]];
      if (add !== undefined) file[counts][id] = counts === 'b' ? have.map((n, i) => n + (add[i] ?? 0)) : have + add;
    }
  }
}

export class ProgramCoverageProvider extends V8CoverageProvider {
  #program = { result: [] };

  /** Otherwise the workers would load the plain V8 module in place of index.js. */
  resolveOptions() {
    return { ...super.resolveOptions(), provider: 'custom' };
  }

  onAfterSuiteRun({ coverage: { program, ...coverage }, ...rest }) {
    this.#program = mergeProcessCovs([this.#program, program]);
    super.onAfterSuiteRun({ ...rest, coverage });
  }

  async generateCoverage() {
    // Every source file must have an entry, even if no test imports it.
    const coverage = await super.generateCoverage({ allTestsRun: true });
    for (const chunk of this.#program.result.splice(0)) {
      for (const [path, more] of Object.entries(await sourceCoverage(chunk))) {
        if (path in coverage.data) addCounts(coverage.fileCoverageFor(path), more);
      }
    }
    return coverage;
  }
}
