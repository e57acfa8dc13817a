import { PARTS } from '../layout.ts';
import { holdingFunctions, REFUSED_STATUS, WITHDRAWN_FILE } from './holdings.ts';
import { shell } from './template.ts';

export const UPDATE_INDEX = shell`# reprepro runs this for each source package that comes or goes. It keeps the index that dgit reads.
# A pending change sees to that itself, once it is published.
[ ! -d "$top/${PARTS.pending}" ] || exit 0
action=$1 version=$7 entry="$top/${PARTS.index}/package.$2.$6"
if [ "$action" = remove ]; then
  # A package that moves to another component leaves the first one afterwards.
  grep -qsF " /pool/$4/" "$entry" || exit 0
  mkdir -p "$top/${PARTS.kept}/$2/$6"
  echo "$version" >>"$top/${PARTS.kept}/$2/$6/${WITHDRAWN_FILE}"
  exec rm -f "$entry"
fi
for file; do
  case $file in pool/*.dsc)
    printf '%s /%s\n' "$version" "$file" >"$entry,new"
    exec mv "$entry,new" "$entry"
  esac
done
`;

export const CLEAR_DEAD_LOCK = shell`# Removes the lock that a killed reprepro has left. Hold the archive's lock.
lock="$top/${PARTS.database}/lockfile"
in_use() {
  for comm in $(grep -lsx reprepro /proc/[0-9]*/comm); do
    files=\${comm%/*}/fd
    # Another user's reprepro cannot be looked into.
    [ -r "$files" ] || [ ! -e "$files" ] || return 0
    case $(readlink "$files"/*) in *"$top/${PARTS.database}/"*) return 0 ;; esac
  done
  return 1
}
# reprepro opens its database a moment after it takes the lock.
in_use || { sleep 0.2 && in_use; } || rm -f "$lock"
`;

export const finishChange = (limit: number): string =>
  shell`# Completes or undoes the change in ${PARTS.pending}/. dgit-ts runs it, with the archive's lock on descriptor 3.
exec 9>&3 3>&-
${holdingFunctions(limit)}
finish_pending
`;

const CHECK_UPLOAD = shell`field() { awk -v field="$1:" '{ sub(/\r$/, "") } tolower($1) == field && /^[^ \t]/ { print $2; exit }' "$2"; }
source=$(field source "$file") version=$(field version "$file") directory=$(dirname "$file")
case $source in '' | [!0-9a-z]* | *[!-+.0-9a-z]*) refuse "\${file##*/} has no valid Source field" ;; esac
names=$(column files 0 "$file" | grep -v /) || :
action=includedsc dsc=$file sections=
case $file in *.dsc) ;; *)
  action=include dsc= sections=$(column files 3 "$file")
  for name in $names; do case $name in *.dsc) [ ! -f "$directory/$name" ] || dsc=$directory/$name ;; esac; done
esac

# reprepro goes by a section's prefix, and puts whatever has an unknown one into main.
prefix=
for section in $sections \${dsc:+$(column package-list 3 "$dsc")}; do
  case $section in main/* | "\${prefix:-/}"*) ;; */*)
    prefix=\${section%/*}/
    places=$(repo _listconfidentifiers | grep -F "$suite|") || continue
    printf '%s\n' "$places" | grep -q "^[^|]*|\${prefix%/}|" ||
      refuse "$source is in the section $section, but the suite $suite has no component \${prefix%/}." \
        "The archive's owner can add it: dgit archive init '$top' --component \${prefix%/}"
  esac
done

# reprepro would take the rest of an upload, and skip only what is older than the suite's.
all=$(listing "$suite" 2>/dev/null) || :
require_newer() {
  for held in $(printf '%s\n' "$all" | awk -v type="$1" -v name="$2" -v architecture="$4" \
    '$2 == type && $5 "" == name && ($4 == architecture || $4 == "all" || architecture == "all") { print $6 }'); do
    dpkg --compare-versions "$3" ge "$held" || refuse "$suite does not take $2 '$3' ($4), as it has already '$held'."
  done
}
[ -z "$dsc" ] || require_newer dsc "$source" "$(field version "$dsc")" source
for name in $names; do
  case $name in *.deb | *.udeb)
    facts=$(dpkg-deb --show --showformat '\${Package} \${Version} \${Architecture}' "$directory/$name" 2>/dev/null) || continue
    require_newer "\${name##*.}" $facts
  esac
done
`;

const FIND_ORIGS = shell`# A .changes may leave out the orig, which reprepro seeks only in one component's pool, and beside the upload.
staging="$top/${PARTS.staging}"
if [ $action = include ] && [ -n "$dsc" ] && unlisted=$(column files 0 "$dsc" | grep -v / | grep -vxF "$names"); then
  rm -rf "$staging"
  mkdir "$staging"
  trap 'rm -rf "$staging"' EXIT
  directory=$(CDPATH= cd -- "$directory" && pwd)
  for name in "\${file##*/}" $names; do ln -s "$directory/$name" "$staging"; done
  for name in $unlisted; do
    set +f
    for found in "$directory/$name" "$top/${PARTS.mirror}"/pool/*/*/"$source/$name" "$top/${PARTS.kept}"/*/"$source"/*/"$name"; do
      if [ -f "$found" ]; then ln -s "$found" "$staging" && break; fi
    done
    [ -e "$staging/$name" ] || refuse "\${dsc##*/} needs $name, which is neither in the upload, nor beside it, nor in the archive."
  done
  file=$staging/\${file##*/}
fi
set +f
`;

const FOLLOW_IN_GIT = shell`# After a rollback the branch has left this upload's commit behind, and a clone would get the older files.
commit=\${dsc:+$(field dgit "$dsc")}
case $commit in '' | *[!0-9a-f]*) exit 0 ;; esac
cd "$top/${PARTS.repositories}/$source.git" 2>/dev/null || exit 0
export GIT_DIR=.
tip=$(git rev-parse -q --verify "refs/dgit/$suite") && [ "$tip" != "$commit" ] || exit 0
if [ -z "$(git tag --points-at "$tip")" ] && git merge-base --is-ancestor "$commit" "$tip" 2>/dev/null &&
  ! git diff-tree --quiet "$commit" "$tip"; then
  merge=$(git -c user.name='Archive' -c user.email=archive@localhost commit-tree -p "$commit" -p "$tip" \
    -m "Record $source ($version) in archive suite $suite" "$commit^{tree}")
  git update-ref "refs/dgit/$suite" "$merge" "$tip"
fi
`;

export const includePackage = (limit: number): string =>
  shell`# include SUITE FILE: puts a .dsc or .changes into the archive, or fails with the reason.
suite=$1 file=$2
${holdingFunctions(limit)}
refuse() {
  printf '%s\n' "$@" | without_noise >&2
  exit 1
}
exec 9>>"$top/${PARTS.lock}"
flock 9
[ ! -e "$top/${PARTS.database}/lockfile" ] || "$top/bin/clear-dead-lock"
finish_pending || [ $? = ${REFUSED_STATUS} ]

set -f
${CHECK_UPLOAD}
${FIND_ORIGS}
before=$(lines_of "$source" "$all")
prune "$suite" "$source" "$before"
keep "$suite" "$source" "$before" || echo "Cannot keep what $suite has of $source, so there is no rolling back to it." >&2
attempt() {
  said=$(repo --export=lookedat --ignore=wrongdistribution --ignore=missingfile "$@" $action "$suite" "$file" 2>&1)
}
taken=yes
if ! attempt; then
  # Debian's archive takes these two from its own lists, so packages may lack them.
  case $said in
    *'No section'*) attempt --section "\${prefix}misc" --priority optional || taken= ;;
    *'No priority'*) attempt --priority optional || taken= ;;
    *) taken= ;;
  esac
fi
all=$(listing "$suite" 2>/dev/null) || refuse "$said"
after=$(lines_of "$source" "$all")
moved=$(printf '%s\n' "$(lacking "$after" "$before")" - "$after" | awk '$0 == "-" { past = 1; next } { key = $2 " " $4 " " $5 }
  !past { component[key] = $3 } past && key in component && component[key] != $3')
drop "$suite" "$moved" --export=lookedat
prune "$suite" "$source" "$(lacking "$after" "$moved")"
[ -n "$taken" ] || refuse "$said"
[ -z "$(lacking "$after" "$before")" ] || note include "$source" "$version" "$suite"

${FOLLOW_IN_GIT}`;
