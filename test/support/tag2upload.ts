// Debian's real tag2upload service, run on one tag at a time, and maintainers' repositories to upload from.
import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { applyPushTag, planPushTag } from '../../src/workflows/push-tag/flow.ts';
import type { PushTagRequest } from '../../src/workflows/push-tag/context.ts';
import { onTestFinished } from 'vitest';
import { DgitError } from '../../src/system/error.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { forgeFor, gbpRepository, README_PATCH } from './gbp-repository.ts';
import { type Sandbox, sandbox } from './sandbox.ts';
import { release, SourcePackage } from './source-package.ts';
import { TestDistro } from './test-distro.ts';

export const TREE = 'work/ex';
export const FORGE = 'forge/ex.git';

/** Where the machine's own dgit is not version 12, scripts/test has unpacked that. */
const UNPACKED = fileURLToPath(new URL('../../node_modules/.cache/tag2upload', import.meta.url));
const ROOT = existsSync(UNPACKED) ? UNPACKED : '';

export function shell(box: Sandbox, script: string, cwd = TREE) {
  return box.run(['sh', '-ec', script], { cwd });
}

/** The library is loaded first, since each program would otherwise look for it among the installed files. */
function launcher(box: Sandbox, program: string, libraries: string[]) {
  const options = libraries.map((path) => `-I'${ROOT}/usr/share/${path}'`).join(' ');
  const command = `perl ${options} -e 'require Debian::Dgit; $0 = shift; do $0; die $@ if $@'`;
  return box.write(`service/bin/${program}`, `#!/bin/sh\nexec ${command} '${ROOT}/usr/bin/${program}' "$@"\n`, 0o755);
}

/** Has the service act on a tag that the forge has. It exits with 0 after a refusal too. */
export function runService(box: Sandbox, tag: string, source = 'ex') {
  for (const name of ['oracle', 'builder', 'distro/outgoing-mail'])
    mkdirSync(box.path('service', name), { recursive: true });
  const ssh = '#!/bin/sh\nwhile [ "${1#-}" != "$1" ]; do shift; done\nshift\nexec sh -c "$*"\n';
  const server = launcher(box, 'dgit-repos-server', ['dgit/infra/perl5', 'perl5']);
  const mail = ['Service <noreply@example.org>', 'reply@example.org', 'copies@example.org'];
  const builder = [box.write('service/ssh', ssh, 0o755), 'builder', box.path('service/builder'), 'env'];
  const job = ['job', box.path(FORGE), tag, source];
  const distro = ['test', box.path('service/distro'), `${box.path('keyring.gpg')},a`];
  const output = box.run(
    [server, ...distro, '--tag2upload9', ...builder, ...mail, '0', 't@example.org', '--', ...job],
    {
      cwd: 'service/oracle',
      input: `${box.git(FORGE, 'cat-file', 'tag', tag)}\n`,
      env: {
        PATH: `${box.path('service/bin')}:${ROOT}/usr/bin:${box.env.PATH}`,
        DGIT_DRS_ANY_URL: '1',
        DGIT_DRS_DGIT: launcher(box, 'dgit', ['perl5']),
        DGIT_DRS_SENDMAIL: box.write('service/sendmail', '#!/bin/sh\ncat >/dev/null\n', 0o755),
      },
    },
  );
  const logPath = 'service/oracle/dgit-tmp/t2u.log';
  return { verdict: output.split('\n').at(-1), log: `${output}\n${box.exists(logPath) ? box.read(logPath) : ''}` };
}

export type TagLayout = 'gbp' | 'linear' | 'baredebian' | 'native';

function packageFor(layout: TagLayout) {
  if (layout === 'native') return new SourcePackage({ version: '1.0', format: '3.0 (native)' });
  return new SourcePackage().patch('readme.patch', README_PATCH);
}

function fill(distro: TestDistro, layout: TagLayout, isPublished: boolean) {
  const { box } = distro;
  // The git server is a plain repository, as Debian 12's server does not know the service's tags.
  const server = {
    'git-url': dirname(distro.repository()),
    'git-check': 'true',
    'policy-query-supported-ssh': 'false',
  };
  for (const [key, value] of Object.entries(server))
    box.git('.', 'config', '--global', `dgit-distro.test.${key}`, value);
  box.git('.', 'init', '-q', '--bare', distro.repository());
  const source = packageFor(layout);
  if (layout === 'native') {
    box.git('.', 'init', '-q', '-b', 'master', TREE);
    const tarball = box.write('tmp/native.tar.gz', source.files[source.addNativeTarball()]);
    shell(box, `tar xf '${tarball}' --strip-components=1; git add -A; git commit -qm 'Write it'`);
  } else {
    gbpRepository(box, TREE, { source, conf: layout === 'gbp' ? undefined : null });
    shell(box, 'git tag -d debian/1.0-1; rm ../*.orig.*');
  }
  if (layout === 'linear') shell(box, 'git apply debian/patches/readme.patch; git commit -qam "Apply the patch"');
  if (layout === 'baredebian')
    shell(
      box,
      'git checkout -q --orphan bare; git rm -qrf README src; git commit -qm "Package it"; git branch -M master',
    );
  forgeFor(box, TREE);
  if (!isPublished) return;
  const published = packageFor(layout);
  if (layout === 'gbp') published.debian['gbp.conf'] = '[DEFAULT]\n';
  distro.include(published.write(box, 'seed'));
  release(box, TREE, layout === 'native' ? '1.1' : '1.0-2');
}

/**
 * A maintainer's repository with a forge, and with no tarball beside it. Its first release is ready for upload, or else
 * the archive has that one, uploaded without dgit, and the second is ready.
 */
export function readyToTag(layout: TagLayout, upload: 'first' | 'second' = 'second') {
  const box = sandbox();
  const key = `${upload} upload by tag, ${layout}`;
  return { box, distro: TestDistro.prepared(box, key, (distro) => fill(distro, layout, upload === 'second')) };
}

/** Calls `dgit push-tag` directly, up to the signing. It gives the refusal with its hint, or else the plan. */
export async function planTag(box: Sandbox, request: Partial<PushTagRequest> = {}) {
  const said: string[] = [];
  const reporter = {
    ...silentReporter,
    info: (text: string) => said.push(text),
    warn: (text: string) => said.push(text),
  };
  const programs = box.programs(TREE, reporter).with({ terminal: ['ignore', 'ignore', 'ignore'] });
  const host = { command: 'push-tag', programs, reporter, overrides: {}, downloads: 'kept' } as const;
  const defaults = {
    deliberately: [],
    extraItems: [],
    force: [],
    signing: { use: 'sign' },
    expected: {},
    fetch: {},
  } as const;
  try {
    const plan = await planPushTag(host, { ...defaults, ...request });
    onTestFinished(() => plan.upload.workspace.repository.objects.close());
    return { plan, said, apply: () => applyPushTag(plan) };
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    return { refusal: `${error.message}\n${error.hint ?? ''}`, said };
  }
}
