// build-source, and the commands that also run a binary builder.
import { applyBuild, describeBuild, planBuild } from '../workflows/build/build.ts';
import type { BuilderName } from '../workflows/build/builders.ts';
import type { Invocation } from './invocation.ts';
import { cleanRequest, fixupRequest, hostOf, isDryRun, layoutRequest, sourceRequest } from './requests.ts';

const BUILDERS: Readonly<Record<string, BuilderName>> = {
  build: 'dpkg-buildpackage',
  'gbp-build': 'gbp-build',
  sbuild: 'sbuild',
  pbuilder: 'pbuilder',
  cowbuilder: 'cowbuilder',
};

export async function run(invocation: Invocation): Promise<void> {
  const name = BUILDERS[invocation.command];
  const plan = await planBuild(hostOf(invocation), {
    ...layoutRequest(invocation),
    ...fixupRequest(invocation),
    ...cleanRequest(invocation),
    ...sourceRequest(invocation),
    builder: name && { name, args: invocation.operands },
  });
  await (isDryRun(invocation) ? describeBuild : applyBuild)(plan);
}
