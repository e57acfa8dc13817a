// Run by the compiler, in "npm run check", which fails if a line that is marked as an error compiles.
import { withOwnOptions, type CommandSpec } from '../../src/cli/command-spec.ts';
import type { CommandModule } from '../../src/commands/invocation.ts';

declare function loader<Own>(): () => Promise<CommandModule<Own>>;

const entry = {
  name: 'frob',
  summary: '',
  example: '',
  options: [
    { names: ['--no-apply-patches'], summary: '' },
    { names: ['--package', '-p'], value: 'PACKAGE', summary: '' },
    { names: ['--suite'], value: 'SUITE', repeatable: true, summary: '' },
    { names: ['--format'], value: 'FORMAT', choices: ['json', 'sarif'], summary: '' },
  ],
} as const;

interface Own {
  readonly noApplyPatches: boolean;
  readonly package?: string;
  readonly suite: readonly string[];
  readonly format: 'json' | 'sarif' | undefined;
}

withOwnOptions({ ...entry, load: loader<Own>() });
withOwnOptions({ ...entry, load: loader<Pick<Own, 'suite'>>() });

// @ts-expect-error: misspelt
withOwnOptions({ ...entry, load: loader<{ noApplyPatch: boolean }>() });
// @ts-expect-error: misspelt, although optional
withOwnOptions({ ...entry, load: loader<Own & { pakage?: string }>() });
// @ts-expect-error: a flag has no text
withOwnOptions({ ...entry, load: loader<{ noApplyPatches?: string }>() });
// @ts-expect-error: it may not have been given
withOwnOptions({ ...entry, load: loader<{ package: string }>() });
// @ts-expect-error: it is repeatable
withOwnOptions({ ...entry, load: loader<{ suite?: string }>() });
// @ts-expect-error: it is not repeatable
withOwnOptions({ ...entry, load: loader<{ package: readonly string[] }>() });
// @ts-expect-error: a choice is forgotten
withOwnOptions({ ...entry, load: loader<{ format?: 'json' }>() });
// @ts-expect-error: an entry cannot avoid the check
export const unchecked: CommandSpec = { ...entry, load: loader<{ pakage?: string }>() };
