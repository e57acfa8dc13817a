import { shellQuote } from '../../system/shell.ts';
import { commandOptions, families, firstWords, optionsTakingNextWord, sharedOptions, type Word } from './words.ts';

function list(words: readonly Word[]): string {
  return shellQuote(words.map(({ text }) => text));
}

function arms(table: ReadonlyMap<string, readonly Word[]>): string {
  return [...table].map(([name, words]) => `      '${name}') offers=(${list(words)}) ;;`).join('\n');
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
    case $word in
      ${optionsTakingNextWord().join('|')}) skip=1 ;;
      -*) ;;
      *) case $command in
        ''|help) command=$word ;;
        ${[...families().keys()].join('|')}) command+=" $word" ;;
      esac ;;
    esac
  done
  if [[ $skip ]]; then
    return
  elif [[ $current == -* ]]; then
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
