import type { Distro } from '../config/distro.ts';
import { DgitError } from '../system/error.ts';
import { type ControlFile, filesListedIn } from './control-files.ts';

const POLICIES = ['ok', 'always', 'never', 'not-wholly-new'] as const;
export type SourceOnlyPolicy = (typeof POLICIES)[number];

export function sourceOnlyPolicy(distro: Distro): SourceOnlyPolicy {
  return distro.oneOf('source-only-uploads', POLICIES) ?? 'ok';
}

export interface PolicyCase {
  readonly changes: ControlFile;
  readonly forcesBinaries: boolean;
  readonly forcesSourceOnly: boolean;
  /** Whether the package is known to be in no suite at all. */
  isWhollyNew(): Promise<boolean>;
}

export async function checkSourceOnlyPolicy(distro: Distro, upload: PolicyCase): Promise<void> {
  const policy = sourceOnlyPolicy(distro);
  if (filesListedIn(upload.changes).some(({ name }) => name.endsWith('.deb'))) {
    if (policy !== 'always' || upload.forcesBinaries) return;
    throw new DgitError(`uploading binaries, although the policy of ${distro.nominal} is source only`, {
      hint: 'Use "dgit push-source", or insist with --force-uploading-binaries.',
    });
  }
  if (upload.forcesSourceOnly) return;
  if (policy === 'never' || (policy === 'not-wholly-new' && (await upload.isWhollyNew()))) {
    const when = policy === 'never' ? '' : ' for a package that is entirely new';
    throw new DgitError(`source-only upload, although ${distro.nominal} requires .debs${when}`, {
      hint: 'Use "dgit sbuild" and then "dgit push-built", or insist with --force-uploading-source-only.',
    });
  }
}
