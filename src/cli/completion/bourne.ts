// The parts that bash and zsh spell alike.
import { commandOptions, families, firstWords, optionsTakingNextWord, sharedOptions, type Word } from './words.ts';

/** Given the next `$word` of the line, keeps `$command` up to date, and sets `$skip` if a value comes next. */
export function noteWord(): string {
  return `case $word in
      ${optionsTakingNextWord().join('|')}) skip=1 ;;
      -*) ;;
      *) case $command in
        ''|help) command=$word ;;
        ${[...families().keys()].join('|')}) command+=" $word" ;;
      esac ;;
    esac`;
}

/** Spells the elements of an array of offers. */
type List = (words: readonly Word[]) => string;

function offerByCommand(
  list: List,
  pattern: string,
  atFirst: readonly Word[],
  table: ReadonlyMap<string, readonly Word[]>,
): string {
  const arms = [...table].map(([name, words]) => `      '${name}') offers=(${list(words)}) ;;\n`);
  return `case $command in\n      ${pattern}) offers=(${list(atFirst)}) ;;\n${arms.join('')}    esac`;
}

export function offerOptions(list: List): string {
  return offerByCommand(list, "''", sharedOptions(), commandOptions());
}

export function offerCommands(list: List): string {
  return offerByCommand(list, "''|help", firstWords(), families());
}
