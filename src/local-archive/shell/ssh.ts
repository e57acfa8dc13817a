// What a team's members reach over ssh. sshd runs GATE in place of whatever they ask for, and that hands over to the
// archive's own bin/serve. A request is only ever matched against patterns and split into words.
import { NO_SUCH_FILE, TEAM_PROTOCOL } from '../../archive/joined-archive.ts';
import { type LocalArchive, PARTS } from '../layout.ts';
import { shell } from './template.ts';

/** The directory in `dgit-archive describe BASE64`. It is only ever compared with an archive's. */
const DESCRIBED = '$(printf %s "${request#* * }" | base64 -d 2>/dev/null)';

/** sshd uses only the first line that has a key, so one command must serve all of an account's archives. */
export const GATE = shell`#!/bin/sh
# Written by "dgit archive allow". The forced command of every member's key: _gate SSH-FINGERPRINT.
# Beside it is a link to each of this account's archives. The one that is chosen here checks the request.
request=$SSH_ORIGINAL_COMMAND admitting= named=
for archive in "$(dirname "$0")"/[0-9a-zA-Z]*; do
  distro=\${archive##*/}
  [ -x "$archive/${PARTS.scripts}/serve" ] || continue
  grep -qsF " ssh $1 " "$archive/${PARTS.members}" && admits=$archive || admits=
  [ -n "$admitting" ] || admitting=$admits
  case $request in
    'dgit-archive describe '*) [ "${DESCRIBED}" -ef "$archive" ] || continue ;;
    "dgit-archive in $distro "* | "git-"*"-pack '/$distro/"*) ;;
    *) continue ;;
  esac
  named=$archive
  [ -z "$admits" ] || exec "$archive/${PARTS.scripts}/serve" "$1"
done
archive=\${admitting:-$named}
[ -z "$archive" ] || exec "$archive/${PARTS.scripts}/serve" "$1"
echo "archive: refused: no archive here admits this ssh key. If one has moved, its owner must run: dgit archive init DIR" >&2
exit 1
`;

export const serve = ({ distro, suites }: LocalArchive): string =>
  shell`# serve SSH-FINGERPRINT: carries out a member's request, which is in SSH_ORIGINAL_COMMAND.
export LC_ALL=C
request=$SSH_ORIGINAL_COMMAND
refuse() {
  note "refused: $*: $(printf %.200s "$request" | tr -c ' -~' '?')"
  echo "archive: refused: $*" >&2
  exit 1
}
unknown() { refuse "this key may only fetch from and upload to the archives that admit it"; }
is_package() { case $1 in '' | [!0-9a-z]* | *[!-+.0-9a-z]*) unknown ;; esac; }
is_pool_file() {
  case $1 in *[!-+:.,=_~/0-9a-zA-Z]* | */.*) unknown ;; pool/*) ;; *) unknown ;; esac
  [ -f "$top/${PARTS.mirror}/$1" ] || exit ${NO_SUCH_FILE}
}
is_number() { case $1 in '' | *[!0-9]* | 0?* | ????????????????*) unknown ;; esac; }

# This is looked up for each request, as a connection that is shared outlives its line in authorized_keys.
export DGIT_ARCHIVE_USER="$1" DGIT_ARCHIVE_OVER_SSH=1
[ "$(head -n 1 "$top/${PARTS.members}")" = 'dgit-ts members 1' ] || refuse "the list of members is not in a known format"
member=$(awk -v key="$1" '$2 == "ssh" && $3 == key { print $1; exit }' "$top/${PARTS.members}")
[ -n "$member" ] || refuse "this ssh key is not admitted"
DGIT_ARCHIVE_USER=$member

case $request in
  'dgit-archive describe '*)
    [ "${DESCRIBED}" -ef "$top" ] || refuse "there is no such archive, or it does not admit this key"
    key=$(base64 -w 0 "$top/${PARTS.publicKey}")
    exec printf '%s\n' 'protocol ${TEAM_PROTOCOL}' 'distro ${distro}' 'suites ${suites.join(' ')}' "member $member" "key $key" end
    ;;
  "git-upload-pack '/${distro}/"*".git'" | "git-receive-pack '/${distro}/"*".git'")
    package=\${request#*/*/}
    package=\${package%.git?}
    is_package "$package"
    [ -d "$top/${PARTS.repositories}/$package.git" ] || refuse "$package has no git repository"
    case $request in git-upload-pack*) service=upload-pack ;; *) service=receive-pack ;; esac
    exec git $service "$top/${PARTS.repositories}/$package.git"
    ;;
  'dgit-archive in ${distro} '*) ;;
  *) unknown ;;
esac

set -f
set -- $request
set +f
shift 3
case $#:$1 in
  2:git-check | 2:git-create)
    is_package "$2"
    exec "$top/bin/git-service" - ": dgit ${distro} $1 $2"
    ;;
  2:package)
    # The last line shows that nothing went wrong, so that a failure cannot pass for an absent package.
    is_package "$2"
    cd "$top/${PARTS.index}"
    for file in suite.*; do
      suite=$(cat "$file")
      echo "suite \${file#suite.} $suite"
      [ "$file" = "suite.$suite" ] && [ -e "package.$suite.$2" ] || continue
      read -r version dsc <"package.$suite.$2"
      sum=$(sha256sum <"$top/${PARTS.mirror}$dsc")
      echo "source $suite $version \${dsc#/} \${sum%% *}"
    done
    cd "$top/${PARTS.mirror}"
    for file in pool/*/*/"$2/$2"_*; do
      case $file in *deb) ;; *) [ ! -f "$file" ] || echo "file $file" ;; esac
    done
    echo end
    ;;
  3:get)
    is_number "$3"
    is_pool_file "$2"
    exec tail -c "+$(($3 + 1))" "$top/${PARTS.mirror}/$2"
    ;;
  2:checksum)
    is_pool_file "$2"
    exec sha256sum <"$top/${PARTS.mirror}/$2"
    ;;
  1:places)
    places=$(reprepro --basedir "$top" _listconfidentifiers)
    printf '%s\n' "$places" | awk -F'|' 'NF == 3 { print $1, $2, $3 } END { print "end" }'
    ;;
  1:signers)
    exec "$top/bin/signers"
    ;;
  3:published)
    is_package "$3"
    case $2 in ${suites.join(' | ')}) ;; *) refuse "there is no such suite" ;; esac
    # A client that stalls must not be holding the lock.
    wanted=$(head -c 1000000)
    if printf '%s\n' "$wanted" | flock "$top/${PARTS.lock}" "$top/bin/is-published" "$2" "$3"; then echo 1; else echo 0; fi
    ;;
  3:upload)
    is_number "$3"
    case $2 in *[!-+.~_0-9a-zA-Z]*) unknown ;; [0-9a-z]*.changes) ;; *) unknown ;; esac
    exec "$top/bin/receive" "$2" "$3"
    ;;
  *) unknown ;;
esac
`;
