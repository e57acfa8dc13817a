import { PARTS } from '../layout.ts';

export const UPDATE_INDEX = String.raw`# reprepro runs this for each source package that comes or goes. It keeps the index that dgit reads.
action=$1 version=$7 entry="$top/${PARTS.index}/package.$2.$6"
[ "$action" != remove ] || exec rm -f "$entry"
for file; do
  case $file in pool/*.dsc)
    printf '%s /%s\n' "$version" "$file" >"$entry,new"
    exec mv "$entry,new" "$entry"
  esac
done
`;

export const INCLUDE = String.raw`# include SUITE FILE: puts a .dsc or .changes into the archive, or fails with reprepro's reason.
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
