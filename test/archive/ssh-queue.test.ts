import { expect, test } from 'vitest';
import { findGitServer, runOnServer } from '../../src/archive/git-server.ts';
import { fetchRefs } from '../../src/archive/server-refs.ts';
import { PlainArchive, queryContext } from '../support/plain-archive.ts';
import { readyToPush, script, TREE } from '../support/pushing.ts';
import { sandbox } from '../support/sandbox.ts';
import { release } from '../support/source-package.ts';

test("ssh logins never overlap, whether ours or git's, and one that fails holds up no other", async () => {
  const box = sandbox();
  const archive = new PlainArchive(box);
  const commit = archive.push('1.0-1');
  const log = box.path('log');
  // The pause stands for the typing of a passphrase.
  const standIn = `#!/bin/sh\ntrap 'echo out >>${log}' EXIT\necho in >>${log}\nsleep 0.1\nsh -c "$2"\n`;
  const ssh = (box.env.GIT_SSH = box.write('ssh', standIn, 0o755));
  const repository = await box.repository(box.init('work'));
  box.git('work', 'config', 'url.ssh://localhost/.insteadOf', 'file:///elsewhere/');
  const context = queryContext(box, { ssh, 'git-host': 'localhost', 'git-path': 'git', 'git-check': 'ssh-cmd' });
  const fetch = async (prefix: string) => [
    ...(await fetchRefs(repository, prefix + archive.server, ['refs/dgit/sid'])).values(),
  ];

  const outcomes = await Promise.allSettled([
    runOnServer(context.programs, context.distro, ['policy-client-query'], ' false'),
    findGitServer(context, 'ex'),
    fetch('ssh://localhost'),
    fetch('localhost:'),
    fetch('file:///elsewhere'),
  ]);
  const fetched = { value: [commit] };
  expect(outcomes).toMatchObject([{ status: 'rejected' }, { value: { exists: true } }, fetched, fetched, fetched]);
  expect(box.read(log)).toBe('in\nout\n'.repeat(6));
});

test("a push's logins to the real server follow one another", () => {
  const { box } = readyToPush();
  box.dgit(TREE, 'push-source');
  release(box, TREE, '1.0-3');
  const log = box.path('log');
  const ssh = script(
    box,
    'ssh',
    `trap 'echo out >>${log}' EXIT\necho "in $2" >>${log}\nsleep 0.2\n${box.path('ssh')} "$@"`,
  );
  box.env.GIT_SSH = ssh;
  box.dgit(TREE, `-cdgit-distro.test.ssh=${ssh}`, 'push-source');
  const logins = box.read(log);
  expect(logins).toMatch(/^(?:in .+\nout\n)+$/);
  for (const request of ['git-check', 'policy-client-query', 'upload-pack', 'receive-pack'])
    expect(logins).toContain(request);
});
