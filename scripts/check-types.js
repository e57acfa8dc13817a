// Type-checks the three projects: the program, the script of the rebuild report, which runs in a browser, and bench/.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** The benchmark's calls are checked against the types of the tests' helpers, whose own bodies need not be strict. */
const IN_TEST_HELPER = /^test\/support\//;

function faultsOf(project) {
  return new Promise((resolve) => {
    execFile('node_modules/.bin/tsc', ['--project', project, '--pretty', 'false'], (error, stdout, stderr) => {
      const diagnostics = stdout.split(/^(?=\S)/m).filter(Boolean);
      if (error && (stderr || diagnostics.length === 0)) resolve([`${error.message}\n`]);
      else resolve(diagnostics.filter((diagnostic) => project !== 'bench' || !IN_TEST_HELPER.test(diagnostic)));
    });
  });
}

const faults = new Set((await Promise.all(['.', 'src/qa/rebuild/report/browser', 'bench'].map(faultsOf))).flat());
process.stdout.write([...faults].join(''));
process.exitCode = faults.size > 0 ? 1 : 0;
