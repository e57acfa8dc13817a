// A member's upload. The .changes comes first and is verified; only then are the files that it lists read, by the
// names and sizes that it gives. So nothing unsigned decides what is written, or reaches reprepro.
import { PARTS } from '../layout.ts';
import { shell } from './template.ts';

const LARGEST_CHANGES = 16 * 1024 * 1024;

export const RECEIVE = shell`# receive NAME SIZE: reads a signed .changes and then its files, in the order of Checksums-Sha256, and publishes them.
name=$1 size=$2
refuse() {
  note "refused the upload $name: $(printf %.500s "$*" | tr -c ' -~' ' ')"
  printf 'archive: refused %s: %s\n' "$name" "$*" >&2
  exit 1
}
# Once all has arrived, a lost connection must not stop the work half way.
trap '' HUP PIPE
find "$top/${PARTS.incoming}" -maxdepth 1 -name '.upload-*' -mtime +1 -exec rm -rf {} + 2>/dev/null || :
area=$(mktemp -d "$top/${PARTS.incoming}/.upload-XXXXXX")
trap 'rm -rf "$area"' EXIT
trap 'exit 1' INT TERM
cd "$area"
take() {
  head -c "$2" >"$1" || refuse "cannot store $1; the archive's disk may be full"
  [ "$(wc -c <"$1")" = "$2" ] || refuse "only a part of it arrived"
}

[ "$size" -le ${LARGEST_CHANGES} ] || refuse "it is too large for a .changes"
take _signed "$size"
grep -q '^-----BEGIN PGP SIGNED MESSAGE-----' _signed || refuse "it is not signed"
awk '
  /^-----BEGIN PGP SIGNED MESSAGE-----\r?$/ && !part { part = 1; next }
  /^-----END PGP SIGNATURE-----\r?$/ && part == 1 { part = 2; next }
  part != 1 && /[^ \t\r]/ { exit 1 }' _signed || refuse "it has text outside what is signed"
signer=$("$top/bin/verify" --output "$name" _signed) || refuse "it $signer"

field() {
  awk -v field="$1:" '
    /^[^ \t]/ { inside = tolower(substr($0, 1, length(field))) == field; $0 = substr($0, length(field) + 1) }
    inside && NF { $1 = $1; print }' "$name"
}
awk '!NF { ended = 1 } NF && ended { exit 1 }' "$name" || refuse "it has more than one paragraph"
suite=$(field distribution) package=$(field source | cut -d ' ' -f 1) version=$(field version)
case $package in '' | [!0-9a-z]* | *[!-+.0-9a-z]*) refuse "its Source is not the name of a package" ;; esac
case $version in '' | *[!-+.:~0-9a-zA-Z]*) refuse "its Version is not a version" ;; esac
case $suite in *[!-+.0-9a-z]*) refuse "its Distribution is not the name of one suite" ;; esac
[ -f "$top/${PARTS.index}/suite.$suite" ] || refuse "there is no suite $suite"
suite=$(cat "$top/${PARTS.index}/suite.$suite")
field checksums-sha256 >_files
[ -s _files ] && ! grep -qvE '^[0-9a-f]{64} (0|[1-9][0-9]*) [0-9a-z][-+.~_0-9a-zA-Z]*$' _files ||
  refuse "its Checksums-Sha256 is missing, or has a line that is not a checksum, a size and a plain file name"
[ "$(awk '{ print $3, $2 }' _files | sort)" = "$(field files | awk '{ print $NF, $2 }' | sort)" ] ||
  refuse "its Files and Checksums-Sha256 do not list the same files"

while read -r sum length file <&3; do
  [ ! -e "$file" ] || refuse "it lists $file twice, or itself"
  take "$file" "$length"
  [ "$(sha256sum <"$file")" = "$sum  -" ] || refuse "$file does not have the checksum that it lists"
done 3<_files
exec </dev/null

awk '$3 ~ /\.(dsc|u?deb)$/ { print $1, $3 }' _files >_indexed
locked() { flock "$top/${PARTS.lock}" "$@"; }
is_published() { locked "$top/bin/is-published" "$suite" "$package" <_indexed 2>/dev/null; }
[ -s _indexed ] || refuse "it lists no source package and no binary package"
note "received $name for $suite, signed by $signer"
said=$("$top/bin/include" "$suite" "$area/$name" 2>&1) || refuse "$said"
if ! is_published; then
  # An earlier try was cut short after reprepro had taken the files, so this time it found nothing to do.
  said=$(locked "$top/bin/republish" "$suite" 2>&1) || refuse "cannot publish the indexes: $said"
  is_published || refuse "the suite $suite does not list these files; it may have other ones of the same version"
fi
echo "archive: $package $version is published in $suite" >&2 || :
`;

export const IS_PUBLISHED = shell`# is-published SUITE PACKAGE: whether apt and dgit find each "SHA256 NAME" of the input there. Hold the archive's lock.
entry="$top/${PARTS.index}/package.$1.$2"
cd "$top/${PARTS.mirror}/dists/$1"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
grep . >"$work/wanted"
[ -f InRelease ] && release=InRelease || release=Release
grep -E '^ [0-9a-f]{64} +[0-9]+ [^ ]*/(Sources|Packages)(\.gz|\.xz|\.bz2)?$' $release >"$work/indexes"
while read -r sum _ index; do
  case $index in *.gz) show=zcat ;; *.xz) show=xzcat ;; *.bz2) show=bzcat ;; *) show=cat ;; esac
  # A Release file also lists the plain form of an index that is published only compressed.
  [ $show != cat ] || [ -e "$index" ] || continue
  [ "$(sha256sum <"$index")" = "$sum  -" ]
  $show "$index"
done <"$work/indexes" >"$work/listed"
while read -r sum name; do
  grep -qF -e " $sum" "$work/listed"
  case $name in *.dsc)
    read -r _ dsc <"$entry"
    [ "$(sha256sum <"$top/${PARTS.mirror}$dsc")" = "$sum  -" ]
  esac
done <"$work/wanted"
`;

export const REPUBLISH = shell`# republish SUITE: writes the indexes again from reprepro's database. Hold the archive's lock.
reprepro --basedir "$top" export "$1"
reprepro --basedir "$top" --type dsc rerunnotifiers "$1"
`;
