// The web page of a commit, for the Origin field of DEP-3.

/** What each kind of forge puts between a repository's address and a commit's id. The first that fits counts. */
const FORGES: readonly (readonly [address: RegExp, infix: string])[] = [
  [/^[^?]*\?p=[^;&]+$/, ';a=commit;h='],
  [/^(?:github\.com|codeberg\.org|git\.sr\.ht|(?:gitea|forgejo)\.[^/]+)\//, '/commit/'],
  [/^(?:gitlab\.[^/]+|salsa\.debian\.org|invent\.kde\.org|framagit\.org|code\.videolan\.org)\//, '/-/commit/'],
  [/^bitbucket\.org\//, '/commits/'],
  [/^[^/]+\.googlesource\.com\//, '/+/'],
  [/^(?:git\.kernel\.org|cgit\.[^/]+|[^/]+\/cgit)\//, '/commit/?id='],
];

/** The patterns below take time of the square of the length. */
const LONGEST_ADDRESS = 2000;

/** `repository` is an address to browse or to clone. Undefined unless it is on a kind of forge that we know. */
export function commitUrl(repository: string, id: string): string | undefined {
  if (repository.length > LONGEST_ADDRESS) return undefined;
  // Any user name and password stay out of the patch.
  const [, scheme, host, port = '', path] =
    /^(https?|git|ssh|git\+\w+):\/\/(?:[^/]*@)?([^/:]+)(:\d+)?\/(\S+)/i.exec(repository) ??
    /^()(?:[^/@]+@)?([^/:]+\.[^/:]+)():\/?(\S+)/.exec(repository) ??
    [];
  if (!host || !path) return undefined;
  const project = path.replace(/#.*|;a=\w+$|\/(?:-\/)?tree(?:\/.*)?$/, '').replace(/\/+$/, '');
  const infix = FORGES.find(([address]) => address.test(`${host.toLowerCase()}/${project}`))?.[1];
  if (infix === undefined) return undefined;
  const site = /^https?$/i.test(scheme ?? '') ? `${scheme}://${host}${port}` : `https://${host}`;
  // To cgit and gitweb, .git is part of the name.
  return `${site}/${infix.includes('=') ? project : project.replace(/\.git$/, '')}${infix}${id}`;
}

/** The addresses of upstream's repository in the text of debian/upstream/metadata, the one to browse first. */
export function repositoriesInMetadata(text: string): string[] {
  return ['Repository-Browse', 'Repository'].flatMap(
    (key) => new RegExp(`^["']?${key}["']?[ \\t]*:\\s+(?:[>|]-?\\s+)?["']?([^\\s"']+)`, 'm').exec(text)?.[1] ?? [],
  );
}
