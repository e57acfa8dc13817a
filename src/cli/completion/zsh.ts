import { shellQuote } from '../../system/shell.ts';
import { commandOptions, families, firstWords, optionsTakingNextWord, sharedOptions, type Word } from './words.ts';

function list(words: readonly Word[]): string {
  return shellQuote(words.map(({ text, summary }) => `${text.replaceAll(':', '\\:')}:${summary}`));
}

function arms(table: ReadonlyMap<string, readonly Word[]>): string {
  return [...table].map(([name, words]) => `    '${name}') offers=(${list(words)}) ;;`).join('\n');
}

export function zshCompletion(): string {
  return `#compdef dgit-ts dgit
# Completion of dgit-ts for zsh, made from its command and option tables.
local word command skip
local -a offers stems
for word in "\${(@)words[2,CURRENT-1]}"; do
  if [[ -n $skip ]]; then skip=; continue; fi
  case $word in
    ${optionsTakingNextWord().join('|')}) skip=1 ;;
    -*) ;;
    *) case $command in
      ''|help) command=$word ;;
      ${[...families().keys()].join('|')}) command+=" $word" ;;
    esac ;;
  esac
done
if [[ -n $skip ]]; then
  _files
  return
elif [[ $PREFIX == -* ]]; then
  case $command in
    '') offers=(${list(sharedOptions())}) ;;
${arms(commandOptions())}
  esac
else
  case $command in
    ''|help) offers=(${list(firstWords())}) ;;
${arms(families())}
  esac
fi

stems=(\${(M)offers:#[^ ]#[-=:]:*})
stems=(\${stems:#$PREFIX:*})
offers=(\${offers:#[^ ]#[-=:]:*})
_describe 'command or option' offers -- stems -S '' && return
compset -P '-*='
_files
`;
}
