import { gitUrl } from '../archive/git-server.ts';
import type { Invocation } from './invocation.ts';
import { loadConfig, programsFor, selectDistro } from './session.ts';

/** Prints the URL of the git server's own source code or, given a directory, clones it there. */
export async function run(invocation: Invocation): Promise<void> {
  const { operands, options, print, reporter } = invocation;
  const distro = selectDistro(invocation, await loadConfig(invocation, 'global'), 'DGIT-REPOS-SERVER', true);
  const url = gitUrl(distro, '_dgit-repos-server');
  const [directory] = operands;
  if (directory === undefined) return print(`${url}\n`);
  if (options.run === 'dry') return reporter.info(`dry run: would clone ${url} into ${directory}`);
  await programsFor(invocation, distro).relay('git', ['clone', '--', url, directory], {
    hint: 'This needs the same access to the server as a push.',
  });
}
