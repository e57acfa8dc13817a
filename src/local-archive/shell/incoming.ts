import { PARTS } from '../layout.ts';

/** The end of a script that dput runs. It calls `take` for each `$changes` that this dput has copied into `$incoming`. */
export const takeUploads = (uploadHost: string, complaint: string): string =>
  String.raw`process() {
  changes="$incoming/$(basename "$1")"
  [ -f "$changes" ] || return 0
  if ! take; then
    echo ${complaint} >&2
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

export const processIncoming = (uploadHost: string): string =>
  String.raw`# dput runs this after copying an upload into ${PARTS.incoming}/. Run by hand, it takes all that is waiting there.
incoming="$top/${PARTS.incoming}"
take() { "$top/bin/include" "$(awk '/^Distribution:/ { print $2; exit }' "$changes")" "$changes"; }
${takeUploads(uploadHost, '"The archive in $top refused $(basename "$1")."')}`;
