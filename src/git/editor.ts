import { readFileSync } from 'node:fs';
import { decodeBytes } from '../system/bytes.ts';
import { writeFileAtomically } from '../system/files.ts';
import type { Repository } from './repository.ts';

/** Lets the user change `text` in the editor that git would open. The file at `path` is left for the caller to remove. */
export async function runEditor(repository: Repository, path: string, text: string): Promise<string> {
  writeFileAtomically(path, text, { durable: false });
  const editor = await repository.gitText(['var', 'GIT_EDITOR'], { hint: 'Name one: git config core.editor EDITOR' });
  await repository.programs.relay('sh', ['-c', `${editor} "$@"`, editor, path], { hint: 'Nothing was changed.' });
  return decodeBytes(readFileSync(path)).replace(/[^\n]$/, '$&\n');
}
