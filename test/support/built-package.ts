import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { removeTree } from '../../src/system/scratch.ts';
import { prepared } from './prepared.ts';
import type { Sandbox } from './sandbox.ts';
import type { SourcePackage } from './source-package.ts';

/** Makes `directory` a repository with one commit, of what dpkg-source unpacks. Only the origs are left beside it. */
export function packageInGit(box: Sandbox, source: SourcePackage, directory = 'ex', ...unpackOptions: string[]) {
  const key = JSON.stringify(['in git', source.identity(), directory, unpackOptions]);
  return prepared(box, key, (original) => unpackAndCommit(original, source, directory, unpackOptions));
}

function unpackAndCommit(box: Sandbox, source: SourcePackage, directory: string, unpackOptions: string[]) {
  mkdirSync(box.path(dirname(directory)), { recursive: true });
  box.run(['dpkg-source', '-q', ...unpackOptions, '-x', source.write(box, `tmp/seed/${directory}`), directory]);
  removeTree(box.path(directory, '.pc'));
  box.init(directory);
  return box.commit(directory, 'Import');
}
