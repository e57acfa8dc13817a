// Chooses the form of a branch's new patches: gbp's wherever the patches are not applied.
import { Tree } from '../../git/tree.ts';
import { badGbpValue, type GbpConf, readGbpConf } from '../../packaging/gbp-conf.ts';
import { warnOfGbpConf } from '../../packaging/gbp-keys.ts';
import { gbpForm, type GbpPatchSettings, renumbered } from '../../quilt/editing/gbp-form.ts';
import { type PatchForm, plainForm } from '../../quilt/editing/new-patch.ts';
import type { Stack } from '../../quilt/editing/stack.ts';
import type { Patch } from '../../quilt/patch.ts';
import { abbreviateList } from '../../system/reporter.ts';

function readPrefix(conf: GbpConf): GbpPatchSettings['prefix'] {
  if (!conf.boolean('pq', 'patch-numbers', true)) return () => '';
  const format = conf.setting('pq', 'patch-num-format');
  const match = /^(\w[-\w.+=~]*)?%(?:[0.](\d{1,2}))?[dius]([-\w.+=~]*)$/.exec(format?.value ?? '%04d-');
  if (format && !match) throw badGbpValue(format, 'a format for one number, such as %04d-');
  const [, before = '', width = '0', after = ''] = match ?? [];
  return (position) => before + String(position).padStart(Number(width), '0') + after;
}

export function readPatchSettings(conf: GbpConf): GbpPatchSettings {
  const given = conf.setting('pq', 'abbrev');
  const abbrev = Number(given?.value ?? 7);
  if (given && !(Number.isInteger(abbrev) && abbrev >= 4 && abbrev <= 40))
    throw badGbpValue(given, 'a number from 4 to 40');
  return { prefix: readPrefix(conf), renumber: conf.boolean('pq', 'renumber'), abbrev };
}

function confOf({ patcher: { repository }, start }: Stack): Promise<GbpConf> {
  return readGbpConf(repository, new Tree(repository.objects, start.tree));
}

export async function patchFormFor(stack: Stack): Promise<PatchForm> {
  const { patcher, layout } = stack;
  if (layout === 'applied') return plainForm(patcher);
  const conf = await confOf(stack);
  warnOfGbpConf(patcher, conf, 'pq');
  return gbpForm(patcher, readPatchSettings(conf));
}

/** Other files may name a patch, so we rename none unasked. */
export async function warnOfRenumbering(stack: Stack, patches: readonly Patch[]): Promise<void> {
  const conf = await confOf(stack);
  if (stack.layout === 'applied' || !conf.boolean('pq', 'renumber')) return;
  const settings = readPatchSettings(conf);
  const misnumbered = patches
    .map(({ name }) => name)
    .filter((name, index) => renumbered(name, index + 1, settings) !== name);
  if (misnumbered.length === 0) return;
  stack.patcher.reporter.warn(
    `gbp.conf sets renumber, so the next gbp pq export will rename ${abbreviateList(misnumbered, 3)}`,
  );
}
