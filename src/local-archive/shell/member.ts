// The member's side of a team's archive: the scripts that Debian's dgit, dput and git are set to run.
import { shellQuote } from '../../system/shell.ts';
import type { JoinedArchive } from '../team/joined.ts';
import { takeUploads } from './incoming.ts';
import { shell } from './template.ts';

const ssh = ({ ssh: words, host }: JoinedArchive): string => shellQuote([...words, host]);

const ask = (archive: JoinedArchive): string =>
  shell`# ask REQUEST...: puts one request to the archive.
exec ${ssh(archive)} "dgit-archive in ${archive.distro} $*"
`;

/** Debian's dgit reads an archive only by URL, but it asks the git server about a package before it reads any. */
const GIT_SERVICE = shell`# Stands where ssh would: git-service HOST ': dgit DISTRO REQUEST PACKAGE ; ...'
set -f
set -- $2
case $5 in '' | [!0-9a-z]* | *[!-+.0-9a-z]*) echo "not a package name: $5" >&2; exit 1 ;; esac
[ "$4" != git-check ] || flock "$top/lock" "$top/bin/copy-package" "$5" >&2
exec "$top/bin/ask" "$4" "$5" </dev/null
`;

const COPY_PACKAGE = shell`# copy-package PACKAGE: brings index/ and mirror/ up to date with the archive, for Debian's dgit to read.
export LC_ALL=C
package=$1 copy="$top/mirror/$1"
fail() {
  echo "cannot copy $package from the team's archive: $*" >&2
  exit 1
}
plain() { case $1 in '' | [!0-9a-z]* | *[!-+.:~_0-9a-zA-Z]*) fail "it gave the strange name $1" ;; esac; }
has() { [ -f "$copy/$2" ] && [ "$($1 <"$copy/$2")" = "$3  -" ]; }
obtain() {
  plain "$2"
  echo "$2" >>"$work/current"
  if has "$@"; then return; fi
  "$top/bin/ask" get "$directory/$2" 0 </dev/null >"$work/file" || fail "cannot download $2"
  mv "$work/file" "$copy/$2"
  has "$@" || fail "$2 does not have the checksum that is listed"
}
mkdir -p "$copy" "$top/index"
work="$top/mirror/.work"
rm -rf "$work"
mkdir "$work"
trap 'rm -r "$work"' EXIT
"$top/bin/ask" package "$package" </dev/null >"$work/listing" || fail "it did not answer"
[ "$(tail -n 1 "$work/listing")" = end ] || fail "its answer is cut short"
: >"$work/current"
while read -r kind suite version dsc sum; do
  [ "$kind" = source ] || continue
  plain "$suite"
  directory=$(dirname "$dsc") name=$(basename "$dsc")
  obtain sha256sum "$name" "$sum"
  awk '/^[^ ]/ { listing = /^Files:/; next } listing && NF == 3 { print $3, $1 }' "$copy/$name" >"$work/parts"
  while read -r part md5; do obtain md5sum "$part" "$md5"; done <"$work/parts"
  echo "$version /$package/$name" >"$work/package.$suite"
done <"$work/listing"
while read -r kind name suite; do
  [ "$kind" = suite ] || continue
  plain "$name"
  echo "$suite" >"$work/suite"
  mv "$work/suite" "$top/index/suite.$name"
  entry="$top/index/package.$name.$package"
  if [ -e "$work/package.$name" ]; then mv "$work/package.$name" "$entry"; else rm -f "$entry"; fi
done <"$work/listing"
for file in "$copy"/*; do grep -qxF -e "$(basename "$file")" "$work/current" || rm -f "$file"; done
`;

const send = (uploadHost: string): string =>
  shell`# dput runs this after copying an upload into incoming/. It hands the upload to the archive, and waits for the verdict.
incoming="$top/incoming"
take() {
  {
    cat "$changes"
    awk '/^[^ ]/ { listing = tolower($1) == "checksums-sha256:"; next } listing && NF == 3 && $3 !~ "/" { print $3 }' "$changes" |
      while read -r name; do cat "$incoming/$name"; done
  } | "$top/bin/ask" upload "$(basename "$changes")" "$(wc -c <"$changes")"
}
${takeUploads(uploadHost, `"The team's archive did not publish $(basename "$1")."`)}`;

/** git has no setting that gives one URL an ssh command of its own, but it has one for a proxy. */
const gitProxy = (archive: JoinedArchive): string =>
  shell`# git runs this in place of a connection, so that it uses the ssh command that "dgit archive join" was given.
length=$(head -c 4)
set -- $(head -c $((0x$length - 4)) | tr '\0' ' ')
exec ${ssh(archive)} "$1 '$2'"
`;

/** The content of the member's bin/, by file name. */
export function memberScripts(archive: JoinedArchive, uploadHost: string): [string, string][] {
  const start =
    '#!/bin/sh\n# Written by "dgit archive join", which replaces it when run again.\nset -e\ntop=$(CDPATH= cd -P -- "${0%/*}/.." && pwd)\n\n';
  return Object.entries({
    ask: ask(archive),
    'git-service': GIT_SERVICE,
    'copy-package': COPY_PACKAGE,
    send: send(uploadHost),
    'git-proxy': gitProxy(archive),
  }).map(([name, body]) => [name, start + body]);
}
