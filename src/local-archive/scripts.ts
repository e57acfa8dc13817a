// The archive's server side. It is shell, so that it starts at once and keeps working for Debian's dgit, dput and
// reprepro wherever dgit-ts is later installed. No script names the archive's directory.
import { type LocalArchive, PARTS } from './layout.ts';

/** The home is reached through a short link, because the path of gpg-agent's socket may have only about 100 bytes. */
const WITH_KEY = String.raw`# with-key COMMAND...: runs a command with the archive's GnuPG home, and leaves no agent behind.
short=$(mktemp -d /tmp/dgit-archive.XXXXXX)
ln -s "$top/${PARTS.gnupgHome}" "$short/home"
export GNUPGHOME="$short/home"
trap 'gpgconf --kill gpg-agent || :; gpgconf --remove-socketdir 2>/dev/null || :; rm -r "$short"' EXIT
trap 'exit 1' HUP INT TERM
"$@"
`;

const SIGN = String.raw`# sign RELEASE INLINE DETACHED: reprepro's signing hook.
exec "$top/bin/with-key" sh -ec '
  gpg="gpg --quiet --batch --yes --no-tty --no-auto-check-trustdb --digest-algo SHA512 --armor"
  [ -z "$2" ] || $gpg --output "$2" --clearsign "$1"
  [ -z "$3" ] || $gpg --output "$3" --detach-sign "$1"
' sign "$@"
`;

const UPDATE_INDEX = String.raw`# reprepro runs this for each source package that comes or goes. It keeps the index that dgit reads.
action=$1 version=$7 entry="$top/${PARTS.index}/package.$2.$6"
[ "$action" != remove ] || exec rm -f "$entry"
for file; do
  case $file in pool/*.dsc)
    printf '%s /%s\n' "$version" "$file" >"$entry,new"
    exec mv "$entry,new" "$entry"
  esac
done
`;

const INCLUDE = String.raw`# include SUITE FILE: puts a .dsc or .changes into the archive, or fails with reprepro's reason.
suite=$1 file=$2
case $file in *.dsc) action=includedsc ;; *) action=include ;; esac
exec 9>>"$top/${PARTS.lock}"
flock 9
attempt() {
  said=$(GNUPGHOME="$top/${PARTS.gnupgHome}" LC_ALL=C reprepro --basedir "$top" --export=lookedat --component main \
    --ignore=wrongdistribution "$@" $action "$suite" "$file" 2>&1 9>&-)
}
refuse() {
  printf '%s\n' "$said" | grep -v -e '^Could not check validity of signature' -e '^There have been errors' >&2
  exit 1
}
if ! attempt; then
  # Debian's archive takes these two from its own lists, so packages may lack them.
  case $said in
    *'No section'*) attempt --section misc --priority optional || refuse ;;
    *'No priority'*) attempt --priority optional || refuse ;;
    *) refuse ;;
  esac
fi
# reprepro counts it as success when it skips a version that is older than the suite's.
if printf '%s\n' "$said" | awk -F"'" '/^Skipping inclusion of/ && $4 "" != $8 "" { older = 1 } END { exit !older }'; then
  refuse
fi
`;

const processIncoming = (uploadHost: string): string =>
  String.raw`# dput runs this after copying an upload into ${PARTS.incoming}/. Run by hand, it takes all that is waiting there.
incoming="$top/${PARTS.incoming}"
process() {
  changes="$incoming/$(basename "$1")"
  [ -f "$changes" ] || return 0
  if ! "$top/bin/include" "$(awk '/^Distribution:/ { print $2; exit }' "$changes")" "$changes"; then
    echo "The archive in $top refused $(basename "$1")." >&2
    # With this log in place, dput would not try again.
    rm -f "$(dirname "$1")/$(basename "$1" .changes).${uploadHost}.upload"
    status=1
  fi
  awk '/^[^ ]/ { listing = /^Files:/; next } listing && NF && $NF !~ "/" { print $NF }' "$changes" |
    while read -r name; do rm -f "$incoming/$name"; done
  rm -f "$changes"
}
status=0
# dput does not say what it uploaded, and another upload may be arriving, so look at its command line.
# A shell may stand between it and this script.
changes_named_by() { tr '\0' '\n' <"/proc/$1/cmdline" | grep '\.changes$'; }
own=$({ changes_named_by "$PPID" || changes_named_by "$(awk '/^PPid:/ { print $2 }' "/proc/$PPID/status")"; } 2>/dev/null) || :
if [ -z "$own" ]; then
  for waiting in "$incoming"/*.changes; do process "$waiting"; done
else
  set -f
  IFS='
'
  for named in $own; do process "$named"; done
fi
exit $status
`;

const GIT_SERVICE = String.raw`# Stands where ssh would: git-service HOST ': dgit DISTRO REQUEST PACKAGE ; ...'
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

const preReceive = ({ distro, suites }: LocalArchive): string =>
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

/** /etc/dput.cf already has targets with names such as `local`. */
export function uploadHost({ distro }: Pick<LocalArchive, 'distro'>): string {
  return `dgit-${distro}`;
}

/** The content of the archive's bin/, by file name. */
export function archiveScripts(archive: LocalArchive): [string, string][] {
  const start =
    '#!/bin/sh\n# Written by "dgit archive init", which replaces it when run again.\nset -e\ntop=$(CDPATH= cd -P -- "${0%/*}/.." && pwd)\n\n';
  return Object.entries({
    'with-key': WITH_KEY,
    sign: SIGN,
    'update-index': UPDATE_INDEX,
    include: INCLUDE,
    'process-incoming': processIncoming(uploadHost(archive)),
    'git-service': GIT_SERVICE,
    'pre-receive': preReceive(archive),
  }).map(([name, body]) => [name, start + body]);
}
