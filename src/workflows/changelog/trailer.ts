// Who signs a changelog entry.
import { userSignature, type Signature } from '../../git/commit.ts';
import type { Repository } from '../../git/repository.ts';
import { parseSignature } from '../../quilt/fixup/describe-commit.ts';
import type { Environment } from '../../system/programs.ts';

function splitPerson(text = ''): (string | undefined)[] {
  return /^([^<]*?)(?<!\s)\s*<(.*)>$/.exec(text.trim())?.slice(1) ?? [undefined, text.trim()];
}

function debianPerson({ DEBFULLNAME, DEBEMAIL }: Environment): (string | undefined)[] {
  const [name, email] = splitPerson(DEBEMAIL);
  return [DEBFULLNAME?.trim() || name, email];
}

/** The text after ` -- `. As in dch, DEBFULLNAME and DEBEMAIL come first; git's author line has the rest. */
export function changelogTrailer(env: Environment, author: string): string {
  const { person, date } = parseSignature(author);
  const [[gitName, gitEmail], [name, email]] = [splitPerson(person), debianPerson(env)];
  return `${name || gitName} <${email || gitEmail}>  ${date.replace(/, (?=\d )/, ', 0')}`;
}

/** Who `git commit` would name; or, where git knows nobody, who dch would. */
export async function committingSignature(repository: Repository): Promise<Signature> {
  const [name, email] = debianPerson(repository.programs.env);
  return userSignature(repository).catch((error: unknown) => {
    if (!name || !email) throw error;
    const identity = ['-c', `user.name=${name}`, '-c', `user.email=${email}`];
    return userSignature({ gitText: (args, options) => repository.gitText([...identity, ...args], options) });
  });
}
