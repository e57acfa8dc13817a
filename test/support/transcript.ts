// A terminal session, kept in test/transcripts/NAME.txt. To accept a change, read its diff and then run:
//   scripts/test test/transcripts --update
// The program's version is in the messages of its commits, so a new version changes their ids.
//
//   $ dgit pull           what was typed
//   some text             standard output
//   ! some text           standard error
//   [exit status 255]     unless it is 0
//   [+ work/ex: ...]      a ref, a file or a change in a work tree that a dgit command brought (+) or took away (-)
import { symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { DGIT, sandbox } from './sandbox.ts';
import { DATE } from './source-package.ts';

/** What these print straight to the terminal varies with their version, and is left out. */
const OTHER_PROGRAMS = ['git', 'gpg', 'debsign', 'dput', 'dpkg-source', 'dpkg-genchanges', 'patch', 'reprepro'];

const QUIETLY = `#!/bin/sh
[ /dev/fd/1 -ef "$TRANSCRIPT.out" ] || [ /dev/fd/1 -ef "$TRANSCRIPT.err" ] && exec >/dev/null
[ /dev/fd/2 -ef "$TRANSCRIPT.out" ] || [ /dev/fd/2 -ef "$TRANSCRIPT.err" ] && exec 2>/dev/null
[ "\${0##*/}" != dput ] || [ -p /dev/fd/1 ] || [ -S /dev/fd/1 ] || exec >/dev/null 2>&1
PATH=\${PATH#*:} exec "\${0##*/}" "$@"
`;

/** Tags are shown by their commits, as a signed tag's own id changes. The refs of our caches and journals are left out. */
const SHOW_STATE = `
format='%(refname) %(if)%(*objectname)%(then)tag of %(*objectname:short=8)%(else)%(objectname:short=8)%(end)'
for repository in work/*/.git srv/*/repos/ex.git archive/git/ex.git; do
  [ -d "$repository" ] || continue
  name=\${repository%/.git}
  if [ "$name" = "$repository" ]; then
    git -C "$name" for-each-ref --format="$name: $format" refs/dgit refs/tags
  else
    git -C "$name" for-each-ref --format="$name: $format" refs/heads refs/remotes refs/tags
    read -r head <"$repository/HEAD" && echo "$name: HEAD $head"
    git -C "$name" --no-optional-locks status --porcelain | while IFS= read -r change; do echo "$name: $change"; done
  fi
done
for file in work/* incoming/* archive/mirror/pool/*/*/*/*; do
  case $file in *.upload) ;; *) [ ! -f "$file" ] || echo "$file" ;; esac
done`;

/** Lines of dpkg's that dgit passes on. */
const FROM_DPKG = /^(?:dpkg-[a-z]+: info|dgit: warning: dpkg-[a-z]+): /;
/** A push builds while it checks, so how far the build gets before a refusal is down to chance. */
const BUILDING = /^building \S+ in /;

const lines = (text: string) => (text === '' ? [] : text.replace(/\n$/, '').split('\n'));

/** Files are downloaded side by side. */
const withDownloadsSorted = (text: string) =>
  text.replace(/(?:^downloading .*\n)+/gm, (run) => `${lines(run).sort().join('\n')}\n`);

export class Transcript {
  readonly box = sandbox();
  /** Where commands are typed. */
  cwd = 'work/ex';
  readonly #text: string[] = [];
  readonly #masks: [RegExp | string, string][] = [];

  constructor() {
    const { box } = this;
    Object.assign(box.env, { GIT_AUTHOR_DATE: DATE, GIT_COMMITTER_DATE: DATE });
    box.write('work/.keep', '');
    const quietly = box.write('terminal/others/.quietly', QUIETLY, 0o755);
    for (const name of OTHER_PROGRAMS) symlinkSync(quietly, box.path('terminal/others', name));
    box.write(
      'terminal/bin/dgit',
      `#!/bin/sh\nPATH='${box.path('terminal/others')}':$PATH exec '${DGIT}' "$@"\n`,
      0o755,
    );
    this.mask(box.root, '');
    this.mask(DGIT, '/usr/bin/dgit');
  }

  /** For what cannot be the same on every machine. */
  mask(pattern: RegExp | string, replacement: string) {
    this.#masks.push([pattern, replacement]);
  }

  /** A heading, or a note of what happened out of sight. */
  note(text: string) {
    this.#text.push(`# ${text}`, '');
  }

  /** Types each shell command in turn. Only dgit may fail. */
  type(...commands: string[]) {
    const { box } = this;
    const env = { PATH: `${box.path('terminal/bin')}:${box.env.PATH}`, TRANSCRIPT: box.path('terminal/last') };
    let state: string[] | undefined;
    for (const command of commands) {
      const isDgit = command.startsWith('dgit ');
      const before = isDgit ? (state ?? this.#state()) : [];
      const script = `exec >"$TRANSCRIPT.out" 2>"$TRANSCRIPT.err"\n${command}`;
      const { status, signal } = box.attempt(['sh', '-ec', script], { cwd: this.cwd, env });
      const [stdout, stderr] = [box.read('terminal/last.out'), box.read('terminal/last.err')];
      if (!isDgit && status !== 0) throw new Error(`${command} failed:\n${stderr}\nafter:\n${this.#text.join('\n')}`);
      state = isDgit ? this.#state() : undefined;
      const after = state ?? [];
      const isSteady = (line: string) => !FROM_DPKG.test(line) && (status === 0 || !BUILDING.test(line));
      this.#text.push(
        `$ ${command}`,
        ...lines(withDownloadsSorted(stdout)).filter(isSteady),
        ...(isDgit
          ? lines(stderr)
              .filter(isSteady)
              .map((line) => `! ${line}`.trimEnd())
          : []),
        ...(status === 0 ? [] : [`[exit status ${status ?? signal}]`]),
        ...before.filter((fact) => !after.includes(fact)).map((fact) => `[- ${fact}]`),
        ...after.filter((fact) => !before.includes(fact)).map((fact) => `[+ ${fact}]`),
        '',
      );
    }
  }

  expectToMatch(name: string) {
    const text = this.#masks.reduce((all, [pattern, mask]) => all.replaceAll(pattern, mask), this.#text.join('\n'));
    return expect(text).toMatchFileSnapshot(fileURLToPath(new URL(`../transcripts/${name}.txt`, import.meta.url)));
  }

  #state() {
    return lines(this.box.run(['sh', '-ec', SHOW_STATE]));
  }
}
