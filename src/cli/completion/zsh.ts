import { shellQuote } from '../../system/shell.ts';
import { noteWord, offerCommands, offerOptions } from './bourne.ts';
import type { Word } from './words.ts';

function list(words: readonly Word[]): string {
  return shellQuote(words.map(({ text, summary }) => `${text.replaceAll(':', '\\:')}:${summary}`));
}

export function zshCompletion(): string {
  return `#compdef dgit-ts dgit
# Completion of dgit-ts for zsh, made from its command and option tables.
local word command skip
local -a offers stems
for word in "\${(@)words[2,CURRENT-1]}"; do
  if [[ -n $skip ]]; then skip=; continue; fi
  ${noteWord()}
done
if [[ -n $skip ]]; then
  _files
  return
elif [[ $PREFIX == -* ]]; then
  ${offerOptions(list)}
else
  ${offerCommands(list)}
fi

stems=(\${(M)offers:#[^ ]#[-=:]:*})
stems=(\${stems:#$PREFIX:*})
offers=(\${offers:#[^ ]#[-=:]:*})
_describe 'command or option' offers -- stems -S '' && return
compset -P '-*='
_files
`;
}
