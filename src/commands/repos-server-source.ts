import { gitUrl } from '../archive/git-server.ts';
import { selectDistro, programsFor, loadConfig } from '../packaging/host.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

/** Prints the URL of the git server's own source code or, given a directory, clones it there. */
export async function run(invocation: Invocation): Promise<void> {
  const { operands, options, print, reporter } = invocation;
  const distro = selectDistro(
    hostOf(invocation),
    await loadConfig(hostOf(invocation), 'global'),
    'DGIT-REPOS-SERVER',
    true,
  );
  const url = gitUrl(distro, '_dgit-repos-server');
  const [directory] = operands;
  if (directory === undefined) return print(`${url}\n`);
  if (options.run === 'dry') return reporter.info(`dry run: would clone ${url} into ${directory}`);
  await programsFor(hostOf(invocation), distro).relay('git', ['clone', '--', url, directory], {
    hint: 'This needs the same access to the server as a push.',
  });
}
