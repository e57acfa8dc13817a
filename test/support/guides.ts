import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { DGIT, type Sandbox } from './sandbox.ts';

export const guideText = (name: string) =>
  readFileSync(new URL(`../../docs/guide-${name}.md`, import.meta.url), 'utf8');

/** Runs a guide's `sh` blocks as they are written. `before` has, by heading, what others do before that section. */
export function runGuide(box: Sandbox, name: string, { cwd = 'work', before = {} as Record<string, string> } = {}) {
  const parts = guideText(name).matchAll(/^```sh\n([^]*?)^```$|^## (.*)/gm);
  const commands = Array.from(parts, ([, block, heading]) => block ?? `${before[heading] ?? ''}\n`).join('');
  box.run(['mkdir', '-p', cwd]);
  return box.run(['sh', '-exc', commands], { cwd, env: { PATH: `${dirname(DGIT)}:${box.env.PATH}` } });
}
