// The functions that the scripts share to read, keep and set what a suite holds of one source package. kept.ts
// describes a kept directory, and change.ts the pending one.
import { PARTS } from '../layout.ts';
import { shell } from './template.ts';

/** The list in a directory of kept or wanted files. Its name has the format's version. */
export const CONTENTS_FILE = 'contents-1';
export const WITHDRAWN_FILE = 'withdrawn';
export const ROLLED_BACK_FILE = 'rolled-back';
/** How `finish_pending` ends after putting everything back as it was. */
export const REFUSED_STATUS = 3;

const LISTING = shell`repo() { GNUPGHOME="$top/${PARTS.gnupgHome}" LC_ALL=C reprepro --basedir "$top" "$@" 9>&-; }

# listing SUITE: a line for each package. SOURCE TYPE COMPONENT ARCHITECTURE NAME VERSION SOURCE-VERSION FILE PRIORITY SECTION
listing() {
  format='\${$source}\t\${$type}\t\${$component}\t\${architecture}\t\${package}\t\${version}\t\${$sourceversion}\t\${$filekey}'
  rows=$(repo --list-format "$format"'\t\${priority}\t\${section}\n' list "$1") && failed=0 || failed=1
  printf '%s\n' "$rows" | awk -F'\t' 'NF == 10 {
    if ($2 == "dsc") $4 = "source"
    if ($9 !~ /^[^ ]+$/) $9 = "optional"
    if ($10 == "") $10 = "misc"
    $1 = $1
    if (!seen[$0]++) print
  }'
  return $failed
}
lines_of() { printf '%s\n' "$2" | awk -v source="$1" '$1 "" == source'; }

# lacking LINES OTHERS: those of the lines whose package is not among the others.
lacking() {
  printf '%s\n' "$2" - "$1" | awk '$0 == "-" { past = 1; next } { key = $2 " " $3 " " $4 " " $5 " " $6 }
    !past { has[key] } past && NF && !(key in has)'
}

# column FIELD NUMBER FILE: one word of each line of a field such as Files. NUMBER 0 is the last.
column() {
  awk -v field="$1:" -v n="$2" '{ sub(/\r$/, "") } /^[^ \t]/ { within = tolower($1) == field; next }
    within && NF { print (n ? $n : $NF) }' "$3"
}
`;

const keeping = (limit: number): string => shell`
# next_kept SUITE SOURCE: the directory for the next state that is kept.
next_kept() {
  last=0
  for each in "$top/${PARTS.kept}/$1/$2"/*/${CONTENTS_FILE}; do
    each=\${each%/*} each=\${each##*/}
    case $each in *[!0-9]*) ;; *) [ "$each" -le $last ] || last=$each ;; esac
  done
  printf '%s\n' "$top/${PARTS.kept}/$1/$2/$((last + 1))"
}

# keep SUITE SOURCE LINES: links their files from the pool into a new kept directory.
keep() (
  [ -n "$3" ] && [ ${limit} -gt 0 ] || return 0
  target=$(next_kept "$1" "$2")
  rm -rf "$target" "$target,new" && mkdir -p "$target,new" && cd "$top/${PARTS.mirror}" || return
  files=$(printf '%s\n' "$3" | while read -r _ type _ _ _ _ _ file _; do
    echo "$file"
    [ "$type" != dsc ] || for name in $(column files 0 "$file"); do echo "\${file%/*}/$name"; done
  done)
  { cp -lf -t "$target,new" $files || cp --remove-destination -t "$target,new" $files; } 2>/dev/null &&
    printf '%s\n' "$3" >"$target,new/${CONTENTS_FILE}" && mv "$target,new" "$target"
)

# prune SUITE SOURCE LINES: drops the kept states that the suite, which has those lines, still has; then the oldest.
prune() (
  cd "$top/${PARTS.kept}/$1/$2" 2>/dev/null || return 0
  count=0
  for number in $(ls | grep -x '[0-9]*' | sort -rn); do
    # The binaries of an earlier source, which stay until this one is built, were kept with that source.
    own=$(awk '$2 == "dsc" { version = $6 } { line[NR] = $0; of[NR] = $7 }
      END { for (n = 1; n <= NR; n++) if (version == "" || of[n] "" == version) print line[n] }' "$number/${CONTENTS_FILE}") || :
    if [ -n "$(lacking "$own" "$3")" ] && [ $((count += 1)) -le ${limit} ]; then continue; fi
    rm -rf gone && mv "$number" gone && rm -r gone
  done
)

# reindex SUITE SOURCE LINES: tells dgit what the suite has.
reindex() {
  entry="$top/${PARTS.index}/package.$1.$2"
  line=$(printf '%s\n' "$3" | awk '$2 == "dsc" { print $6, "/" $8 }')
  if [ -z "$line" ]; then rm -f "$entry"; else printf '%s\n' "$line" >"$entry,new" && mv "$entry,new" "$entry"; fi
}

# drop SUITE LINES OPTION...
drop() (
  suite=$1 lines=$2
  shift 2
  printf '%s\n' "$lines" | while read -r _ type component architecture name version _; do
    [ -n "$name" ] || continue
    formula="Package (== $name), Version (== $version)"
    [ "$type" = dsc ] || formula="$formula, Architecture (== $architecture)"
    repo "$@" --type "$type" --component "$component" removefilter "$suite" "$formula" >/dev/null </dev/null || exit
  done
)
`;

const PENDING = shell`
pending="$top/${PARTS.pending}"
unseen='--export=silent-never --keepunreferencedfiles'

# hold SIDE: makes reprepro's database hold each step's wanted, or former, packages. Nothing is published.
hold() {
  for step in "$pending"/step-*; do
    read -r suite source <"$step/place" && all=$(listing "$suite") || return
    drop "$suite" "$(lacking "$(lines_of "$source" "$all")" "$(cat "$step/$1/${CONTENTS_FILE}")")" $unseen || return
  done
  for step in "$pending"/step-*; do
    read -r suite source <"$step/place" && all=$(listing "$suite") || return
    lines=$(cat "$step/$1/${CONTENTS_FILE}")
    lacking "$lines" "$(lines_of "$source" "$all")" | while read -r _ type component _ _ _ _ file priority section; do
      repo $unseen --component "$component" --priority "$priority" --section "$section" \
        "include$type" "$suite" "$step/$1/\${file##*/}" </dev/null || exit
    done || return
    all=$(listing "$suite") || return
    # reprepro counts it as success when it skips a package.
    [ -z "$(lacking "$lines" "$(lines_of "$source" "$all")")" ] || return
  done
}

# finish_pending: completes a change of several packages, or else undoes it. It can start again from any point.
finish_pending() (
  [ -d "$pending" ] || return 0
  if [ ! -e "$pending/held" ] && [ ! -e "$pending/refusal" ]; then
    if said=$(hold wanted 2>&1); then : >"$pending/held"; else printf '%s\n' "$said" >"$pending/refusal"; fi || return
  fi
  if [ -e "$pending/held" ]; then side=wanted; else side=former && hold former || return; fi
  # A suite that is refused for being read-only cannot be exported either, and has not changed.
  repo export $(cut -d' ' -f1 "$pending"/step-*/place | sort -u) >/dev/null || [ $side = former ] || return
  for step in "$pending"/step-*; do
    read -r suite source <"$step/place"
    lines=$(cat "$step/$side/${CONTENTS_FILE}")
    reindex "$suite" "$source" "$lines" || return
    [ $side = wanted ] || continue
    if [ -e "$step/refs" ]; then
      read -r ref was <"$step/branch"
      git="git --git-dir=$source.git"
      # If the branch has moved, this was done already, or else a push has come since, whose upload follows.
      (cd "$top/${PARTS.repositories}" && { [ "$($git rev-parse -q --verify "$ref")" != "$was" ] || $git update-ref --stdin; }) <"$step/refs" || return
    fi
    mkdir -p "$top/${PARTS.kept}/$suite/$source" || return
    [ ! -e "$step/${WITHDRAWN_FILE}" ] || cat "$step/${WITHDRAWN_FILE}" >>"$top/${PARTS.kept}/$suite/$source/${WITHDRAWN_FILE}" || return
    [ ! -d "$step/former" ] || mv -T "$step/former" "$(next_kept "$suite" "$source")" || return
    prune "$suite" "$source" "$lines"
    if [ -e "$step/log" ]; then mkdir -p "$top/logs" && cat "$step/log" >>"$top/${PARTS.auditLog}" && rm "$step/log" || return; fi
  done
  repo deleteunreferenced >/dev/null 2>&1 || :
  [ $side = wanted ] || without_noise <"$pending/refusal" >&2
  rm -rf "$pending,done" && mv "$pending" "$pending,done" && rm -r "$pending,done" || return
  [ $side = wanted ] || return ${REFUSED_STATUS}
)
without_noise() { grep -v -e '^Could not check validity of signature' -e '^There have been errors' || :; }
`;

/** `limit` is how many replaced states of each package a suite keeps. */
export function holdingFunctions(limit: number): string {
  return LISTING + keeping(limit) + PENDING;
}
