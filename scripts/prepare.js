// Builds dist/ whenever npm installs or packs this tree.
//
// For "npm install --global GIT-URL", npm clones the tree and runs "npm install" in the clone, but lets that inherit
// --global. So the build tools are not installed, and the destination becomes a symlink to the clone, which npm is
// about to delete. Both are put right here.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';

const { env } = process;
const npm = (...args) => execFileSync('npm', args, { stdio: ['ignore', 2, 2] });

if (!existsSync('node_modules/esbuild')) {
  npm('ci', '--global=false', '--location=project', '--prefix=.', '--include=dev', '--ignore-scripts');
}

// This script runs twice: for the inner install, which still needs its symlink, and then to pack the clone,
// which is built by then.
const isPackingClone = basename(process.cwd()).startsWith('git-clone') && env._PACOTE_NO_PREPARE_ === undefined;
if (!isPackingClone || !existsSync('dist')) {
  npm('run', '--global=false', '--location=project', '--prefix=.', '--silent', 'build');
}
const destination = join(env.npm_config_global_prefix ?? '', 'lib/node_modules', env.npm_package_name);
if (isPackingClone && existsSync(destination) && realpathSync(destination) === process.cwd()) {
  rmSync(destination);
  mkdirSync(destination);
}
