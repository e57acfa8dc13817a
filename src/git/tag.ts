// Annotated tags as objects, so that their refs can move in one transaction with others.
import { withLiveAttributes } from './export-attributes.ts';
import { objectId, type CommitId, type ObjectId } from './object.ts';
import type { Repository } from './repository.ts';

export interface Tag {
  /** Without `refs/tags/`. */
  readonly name: string;
  readonly commit: CommitId;
  /** As in the object: `Name <email> SECONDS ±HHMM`. */
  readonly tagger: string;
  readonly message: string;
}

export function writeTag({ objects }: Repository, { name, commit, tagger, message }: Tag): ObjectId {
  return objects.write('tag', `object ${commit}\ntype commit\ntag ${name}\ntagger ${tagger}\n\n${message}\n`);
}

/** Has `git tag` sign it, with `key` or else the key that git is set up with. No ref of the repository's is made. */
export async function writeSignedTag(
  repository: Repository,
  { name, commit, tagger, message }: Tag,
  { key, hint }: { readonly key: string | undefined; readonly hint: string },
): Promise<ObjectId> {
  const [, GIT_COMMITTER_NAME, GIT_COMMITTER_EMAIL] = /^(.*) <(.*)> /.exec(tagger) ?? [];
  // These may come from an includeIf that holds only in the real git directory.
  const settings = await repository.gitText(['config', '-z', '--get-regexp', '^(gpg\\.|user\\.signingkey$)'], {
    allow: [1],
  });
  const options = settings.split('\0').flatMap((each) => (each ? ['-c', each.replace('\n', '=')] : []));
  const args = [...options, 'tag', key ? `--local-user=${key}` : '--sign', '--message', message, '--', name, commit];
  return withLiveAttributes(
    repository,
    async (env) => {
      await repository.git(args, { env: { ...env, GIT_COMMITTER_NAME, GIT_COMMITTER_EMAIL }, hint });
      return objectId(await repository.gitText(['rev-parse', `refs/tags/${name}`], { env }));
    },
    { refs: new Map() },
  );
}
