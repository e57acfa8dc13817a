// What scripts/build-manuals.js makes from the command and option tables.
export { bashCompletion } from './completion/bash.ts';
export { fishCompletion } from './completion/fish.ts';
export { zshCompletion } from './completion/zsh.ts';
export { completeManual } from './manual.ts';
