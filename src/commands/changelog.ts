import { relative, resolve } from 'node:path';
import { isSuiteName } from '../debian/names.ts';
import { parseVersion } from '../debian/version.ts';
import { openPackageWorkspace } from '../packaging/workspace.ts';
import { usageError } from '../system/error.ts';
import {
  applyChangelog,
  describeChangelog,
  planChangelog,
  type ChangelogRequest,
} from '../workflows/changelog/changelog.ts';
import type { SpecialUpload } from '../workflows/changelog/target.ts';
import type { Invocation } from './invocation.ts';
import { hostOf, isDryRun } from './requests.ts';

interface Own {
  readonly release: boolean;
  readonly suite?: string;
  readonly snapshot: boolean;
  readonly edit: boolean;
  readonly since?: string;
  readonly newVersion?: string;
  readonly increment: boolean;
  readonly urgency?: string;
  readonly nmu: boolean;
  readonly team: boolean;
  readonly qa: boolean;
  readonly backport?: string;
  readonly stable?: string;
  readonly security?: string;
  readonly local?: string;
}

function uploadOf(invocation: Invocation<Own>): SpecialUpload | undefined {
  const { own } = invocation;
  const [upload, other]: SpecialUpload[] = [
    ...(['nmu', 'team', 'qa'] as const).flatMap((kind) => (own[kind] ? { kind } : [])),
    ...(['backport', 'stable', 'security'] as const).flatMap((kind) => (own[kind] ? { kind, suite: own[kind] } : [])),
    ...(own.local ? [{ kind: 'local', suffix: own.local } as const] : []),
  ];
  if (upload && other) throw usageError(invocation, `--${upload.kind} and --${other.kind} cannot be used together`);
  if (upload && 'suite' in upload && own.suite)
    throw usageError(invocation, `--${upload.kind} names the suite, so --suite cannot`);
  if (own.local && !/^(?!\+b$)[A-Za-z.+~][A-Za-z0-9.+~]*$/.test(own.local))
    throw usageError(
      invocation,
      `--local=${own.local}: a suffix has letters, digits and . + ~, does not start with a digit, and is not +b`,
    );
  return upload;
}

function requestOf(invocation: Invocation<Own>, top: string): ChangelogRequest {
  const { own, operands, programs } = invocation;
  const { suite, since, increment, urgency } = own;
  if (own.release && own.snapshot) throw usageError(invocation, '--release and --snapshot cannot be used together');
  if (suite !== undefined && !own.release) throw usageError(invocation, '--suite goes with --release');
  if (suite !== undefined && !isSuiteName(suite)) throw usageError(invocation, `"${suite}" is not the name of a suite`);
  return {
    upload: uploadOf(invocation),
    newVersion: own.newVersion === undefined ? undefined : parseVersion(own.newVersion, '--new-version'),
    finish: own.release ? 'release' : own.snapshot ? 'snapshot' : undefined,
    paths: operands.map((path) => (path.startsWith(':') ? path : relative(top, resolve(programs.cwd, path)) || '.')),
    useEditor: own.edit,
    suite,
    since,
    increment,
    urgency,
  };
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const workspace = await openPackageWorkspace(hostOf(invocation));
  const plan = await planChangelog(workspace, requestOf(invocation, workspace.repository.location.top));
  await (isDryRun(invocation) ? describeChangelog : applyChangelog)(workspace, plan);
}
