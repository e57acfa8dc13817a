import { diffUpload } from '../workflows/diff.ts';
import { type Invocation, withoutChatter } from './invocation.ts';
import { fetchRequest, fixupRequest, hostOf, layoutRequest } from './requests.ts';

interface Own {
  readonly stat: boolean;
  readonly noApplyPatches: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { operands, options, own } = invocation;
  const diff = await diffUpload(hostOf(withoutChatter(invocation)), {
    ...layoutRequest(invocation),
    ...fixupRequest(invocation),
    ...fetchRequest(invocation),
    against: operands[0],
    source: options.package,
    patchesUnapplied: own.noApplyPatches,
    statisticsOnly: own.stat,
  });
  invocation.print(diff);
}
