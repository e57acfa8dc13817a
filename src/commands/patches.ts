// The patch commands that make one commit: add, drop, move, amend, describe and apply.
import { openPackageWorkspace, type Workspace } from '../packaging/workspace.ts';
import { encodeBytes, printable } from '../system/bytes.ts';
import { usageError } from '../system/error.ts';
import { planAdd } from '../workflows/patches/add.ts';
import { planAmend, planDrop, planFollow, planMove } from '../workflows/patches/change.ts';
import { applyPatchesPlan, describePatchesPlan, type PatchesPlan } from '../workflows/patches/commit.ts';
import { planHeaderChange } from '../workflows/patches/describe.ts';
import type { SeriesRequest } from '../workflows/patches/open-series.ts';
import type { NamedPlace } from '../workflows/patches/rearrange.ts';
import { readPatchHeader } from '../workflows/patches/show.ts';
import type { Invocation } from './invocation.ts';
import { fixupRequest, hostOf, isDryRun, layoutRequest } from './requests.ts';

async function change<Request>(
  invocation: Invocation,
  plan: (workspace: Workspace, request: SeriesRequest & NoInfer<Request>) => Promise<PatchesPlan>,
  request: Request,
): Promise<void> {
  const workspace = await openPackageWorkspace(hostOf(invocation));
  const planned = await plan(workspace, {
    ...request,
    layout: layoutRequest(invocation),
    view: fixupRequest(invocation),
  });
  await (isDryRun(invocation) ? describePatchesPlan : applyPatchesPlan)(workspace, planned);
}

interface OwnPlace {
  readonly before: readonly string[];
  readonly after: readonly string[];
}

function placeOf(invocation: Invocation<OwnPlace>): NamedPlace | undefined {
  const places = (['before', 'after'] as const).flatMap((side) =>
    invocation.own[side].map((patch) => ({ side, patch })),
  );
  if (places.length > 1) throw usageError(invocation, 'give only one --before or --after');
  return places[0];
}

interface OwnAdd extends OwnPlace {
  readonly name: string | undefined;
}

export async function add(invocation: Invocation<OwnAdd>): Promise<void> {
  const { operands, own } = invocation;
  await change(invocation, planAdd, { operands, name: own.name, place: placeOf(invocation) });
}

export async function drop(invocation: Invocation): Promise<void> {
  await change(invocation, planDrop, { patches: invocation.operands });
}

export async function move(invocation: Invocation<OwnPlace>): Promise<void> {
  const place = placeOf(invocation);
  if (!place) throw usageError(invocation, 'say where it is to go, with --before or --after');
  await change(invocation, planMove, { patch: invocation.operands[0] ?? '', place });
}

export async function amend(invocation: Invocation): Promise<void> {
  await change(invocation, planAmend, { patch: invocation.operands[0] ?? '' });
}

export async function apply(invocation: Invocation): Promise<void> {
  await change(invocation, planFollow, { allowChanges: invocation.options.includeDirty });
}

interface OwnDescribe {
  readonly set: readonly string[];
  readonly unset: readonly string[];
  readonly edit: boolean;
}

export async function describe(invocation: Invocation<OwnDescribe>): Promise<void> {
  const { own, operands, reporter, print } = invocation;
  const [patch = ''] = operands;
  const set = own.set.map((text) => [text.replace(/=.*/s, ''), text.slice(text.indexOf('=') + 1)] as const);
  if (own.edit || set.length + own.unset.length > 0)
    return change(invocation, planHeaderChange, { patch, set, unset: own.unset, useEditor: own.edit });
  const { name, header } = await readPatchHeader(await openPackageWorkspace(hostOf(invocation)), patch);
  if (header === '') reporter.info(`${name} has no header; write one with --edit or --set`);
  // A header is someone else's text, and must not steer the terminal. A script gets every byte.
  print(encodeBytes(process.stdout.isTTY ? printable(header.replaceAll('\r\n', '\n')) : header));
}
