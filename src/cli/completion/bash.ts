import { shellQuote } from '../../system/shell.ts';
import { noteWord, offerCommands, offerOptions } from './bourne.ts';
import type { Word } from './words.ts';

function list(words: readonly Word[]): string {
  return shellQuote(words.map(({ text }) => text));
}

export function bashCompletion(): string {
  return `# Completion of dgit-ts for bash, made from its command and option tables.
_dgit_ts() {
  # bash splits words at = and :, so they are read from the line itself.
  local line=\${COMP_LINE:0:COMP_POINT} words word current command= skip= offers=()
  current=\${line##*[[:space:]]}
  read -ra words <<<"\${line%"$current"}"
  for word in "\${words[@]:1}"; do
    if [[ $skip ]]; then skip=; continue; fi
    ${noteWord()}
  done
  if [[ $skip ]]; then
    return
  elif [[ $current == -* ]]; then
    ${offerOptions(list)}
  else
    ${offerCommands(list)}
  fi

  local kept=\${current%"\${current##*[=:]}"}
  COMPREPLY=()
  for word in "\${offers[@]}"; do
    if [[ $word == "$current"* && $word != "$kept" ]]; then COMPREPLY+=("\${word#"$kept"}"); fi
  done
  if [[ \${#COMPREPLY[@]} == 1 && $COMPREPLY == *[-=:] ]]; then compopt -o nospace; fi
}
complete -o default -F _dgit_ts dgit-ts dgit
`;
}
