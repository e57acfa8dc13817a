import { commandOptions, families, firstWords, optionsTakingNextWord, sharedOptions, type Word } from './words.ts';

function quote(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

function offer(words: readonly Word[]): string {
  return `printf '%s\\t%s\\n' ${words.flatMap(({ text, summary }) => [text, summary].map(quote)).join(' ')}`;
}

function arms(table: ReadonlyMap<string, readonly Word[]>): string {
  const filled = [...table].filter(([, words]) => words.length > 0);
  return filled.map(([name, words]) => `            case '${name}'; ${offer(words)}`).join('\n');
}

export function fishCompletion(): string {
  return `# Completion of dgit-ts for fish, made from its command and option tables.
function __dgit_ts_offers
    set -l command ''
    set -l skip
    for word in (commandline -opc)[2..]
        if set -q skip[1]
            set skip
        else if contains -- $word ${optionsTakingNextWord().join(' ')}
            set skip 1
        else if string match -q -- '-*' $word
            continue
        else if contains -- "$command" '' help
            set command $word
        else if contains -- "$command" ${[...families().keys()].join(' ')}
            set command "$command $word"
        end
    end
    if set -q skip[1]
        __fish_complete_path (commandline -ct)
    else if string match -q -- '-*' (commandline -ct)
        switch $command
            case ''; ${offer(sharedOptions())}
${arms(commandOptions())}
        end
        if set -l parts (string match -r -- '^(-[^=]+=)(.*)' (commandline -ct))
            __fish_complete_path $parts[3] | string replace -r -- '^' $parts[2]
        end
    else
        switch $command
            case '' help; ${offer(firstWords())}
${arms(families())}
            case '*'; __fish_complete_path (commandline -ct)
        end
    end
end
for program in dgit-ts dgit
    complete -c $program -f -a '(__dgit_ts_offers)'
end
`;
}
