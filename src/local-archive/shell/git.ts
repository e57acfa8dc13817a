import { type LocalArchive, PARTS } from '../layout.ts';
import { shell } from './template.ts';

export const GIT_SERVICE = shell`# Stands where ssh would: git-service HOST ': dgit DISTRO REQUEST PACKAGE ; ...'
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

/** git runs a hook in the package's repository. */
const REJECT = shell`package=$(basename "$PWD" .git)
reject() {
  note "refused a push of $package: $(printf %.500s "$*" | tr -c ' -~' '?')"
  printf 'local archive: reject: %s\n' "$*" >&2
  exit 1
}`;

export const preReceive = ({ distro, suites }: LocalArchive): string =>
  shell`# The git hook of every package's repository: what was published stays published.
${REJECT}
updates=$(cat)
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
done <<END
$updates
END
# Whoever pushes on this machine can write to the repository anyway.
[ -z "$DGIT_ARCHIVE_OVER_SSH" ] || printf '%s\n' "$updates" | "$top/bin/check-tags"
`;

export const checkTags = ({ distro }: LocalArchive): string =>
  shell`# The rest of pre-receive for a member's push: each suite's branch moves with a signed tag that says so.
${REJECT}
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
trap 'exit 1' HUP INT TERM PIPE
cat >"$work/updates"
: >"$work/vouched"
: >"$work/signed"

check_tag() {
  id=$1 tag=\${2#refs/tags/}
  [ "$(git cat-file -t "$id")" = tag ] || reject "the tag $tag is not signed"
  git cat-file tag "$id" >"$work/tag"
  sed '/^-----BEGIN PGP SIGNATURE-----$/,$d' "$work/tag" >"$work/text"
  sed -n '/^-----BEGIN PGP SIGNATURE-----$/,$p' "$work/tag" >"$work/signature"
  [ -s "$work/signature" ] || reject "the tag $tag is not signed"
  [ "$(sed -n '/^-----END PGP SIGNATURE-----$/,$p' "$work/signature")" = '-----END PGP SIGNATURE-----' ] ||
    reject "the tag $tag has text outside what is signed"
  signer=$("$top/bin/verify" "$work/signature" "$work/text") || reject "the tag $tag $signer"

  commit=$(sed -n '1s/^object //p' "$work/text")
  [ "$(sed -n 2,3p "$work/text")" = "$(printf 'type commit\ntag %s' "$tag")" ] ||
    reject "the tag $tag was signed under another name, or is not of a commit"
  heading=$(git cat-file blob "$commit:debian/changelog" 2>/dev/null | grep -a -m 1 '^[0-9a-zA-Z].*(.*)') || :
  version=$(printf '%s\n' "$heading" | sed -n 's/^[^ ]* (\([^() ]*\)).*/\1/p')
  mangled=$(printf '%s\n' "$version" | sed -e 'y/~:/_%/' -e ':again' -e 's/\.\(\.\|$\|lock$\)/.#\1/' -e 't again')
  case $heading in "$package ("*) ;; *) reject "the tag $tag is of a commit whose debian/changelog is not that of $package" ;; esac
  case $tag in
    "archive/${distro}/$mangled") ;;
    "${distro}/$mangled")
      # This one is the maintainer's own, and may say anything.
      cut -d ' ' -f 3 "$work/updates" | grep -qxF "refs/tags/archive/$tag" || reject "the tag $tag comes without archive/$tag"
      return
      ;;
    *) reject "the tag $tag is of a commit whose debian/changelog has the version $version" ;;
  esac
  title=$(sed -n '/^$/ { n; p; q; }' "$work/text")
  case $title in
    "$package release $version for "*" ("*") [dgit]") ;;
    *) reject "the tag $tag does not say that it is dgit's release $version of $package" ;;
  esac
  grep -qF -e '[dgit distro=${distro} ' -e '[dgit distro=${distro}]' "$work/text" || reject "the tag $tag is not for the distro ${distro}"
  suite=$(printf '%s\n' "$title" | sed 's/.*(\(.*\)).*/\1/')
  cut -d ' ' -f 2,3 "$work/updates" | grep -qxF "$commit refs/dgit/$suite" ||
    [ "$(git rev-parse -q --verify "refs/dgit/$suite")" = "$commit" ] ||
    reject "the tag $tag is for $suite, but that suite's branch does not move to its commit"
  echo "$commit refs/dgit/$suite" >>"$work/vouched"
  echo "verified the tag $tag of $package, signed by $signer" >>"$work/signed"
}

while read -r old new ref <&3; do
  case $ref in refs/tags/*) check_tag "$new" "$ref" ;; esac
done 3<"$work/updates"
while read -r old new ref; do
  case $ref in refs/tags/*) continue ;; esac
  grep -qxF "$new $ref" "$work/vouched" || reject "$ref moves only with a signed archive/ tag of that commit for that suite"
  # git would refuse the branch too, but keep the tags, unless the push is atomic.
  [ "$(git rev-parse -q --verify "$ref" || echo "$old")" = "$old" ] || reject "another push has just moved $ref"
done <"$work/updates"
while read -r line; do note "$line"; done <"$work/signed"
`;

export const POST_RECEIVE = shell`# The git hook that logs a push.
note "pushed $(basename "$PWD" .git):$(awk '{ printf " %s", $3 ~ "^refs/tags/" ? substr($3, 11) : $3 "=" $2 }')"
`;
