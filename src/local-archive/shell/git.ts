import { type LocalArchive, PARTS } from '../layout.ts';

export const GIT_SERVICE = String.raw`# Stands where ssh would: git-service HOST ': dgit DISTRO REQUEST PACKAGE ; ...'
set -f
set -- $2
case $5 in '' | [!0-9a-z]* | *[!-+.0-9a-z]*) echo "not a package name: $5" >&2; exit 1 ;; esac
repository="$top/${PARTS.repositories}/$5.git"
case $4 in
  git-check) if [ -d "$repository" ]; then echo 1; else echo 0; fi ;;
  git-create)
    cp -R "$top/${PARTS.repositories}/_template" "$repository,$$"
    mv -T "$repository,$$" "$repository" 2>/dev/null || rm -r "$repository,$$"
    [ -d "$repository" ]
    ;;
  *) echo "a local archive has no $4" >&2; exit 1 ;;
esac
`;

export const preReceive = ({ distro, suites }: LocalArchive): string =>
  String.raw`# The git hook of every package's repository: what was published stays published.
reject() {
  echo "local archive: reject: $*" >&2
  exit 1
}
while read -r old new ref; do
  case $new in *[!0]*) ;; *) reject "not deleting $ref" ;; esac
  case $old in *[!0]*) ;; *) old= ;; esac
  case $ref in
    ${suites.map((suite) => `refs/dgit/${suite}`).join(' | ')})
      [ -z "$old" ] || git merge-base --is-ancestor "$old" "$new" || reject "not fast forward on dgit branch $ref"
      ;;
    refs/dgit/*) reject "unknown suite in $ref; the suites are: ${suites.join(' ')}" ;;
    refs/tags/archive/${distro}/* | refs/tags/${distro}/*)
      [ -z "$old" ] || reject "tag $ref already exists - not replacing previously-pushed version"
      ;;
    *) reject "pushing unexpected ref! $ref" ;;
  esac
done
`;
