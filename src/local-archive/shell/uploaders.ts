// Whether a member's tag or upload is signed by someone whom the archive admits.
import { PARTS } from '../layout.ts';
import { shell } from './template.ts';

const SCRATCH_HOME = shell`home=$(mktemp -d)
trap 'rm -r "$home"' EXIT
trap 'exit 1' HUP INT TERM PIPE`;

/** gpgv's exit status is no guide: it counts a signature by an expired or revoked key as good. */
export const VERIFY = shell`# verify GPGV-ARGUMENT...: prints who made the one good signature, or fails and prints why there is none.
${SCRATCH_HOME}
failed=0
gpgv --homedir "$home" --keyring "$top/${PARTS.uploaderKeys}" --weak-digest SHA1 --weak-digest RIPEMD160 \
  --status-fd 3 "$@" 3>"$home/status" >/dev/null 2>&1 || failed=$?
awk -v failed=$failed '
  FNR == NR { if ($2 == "openpgp") owner[$3] = $1; next }
  { seen[$2]++ }
  $2 ~ /^(GOOD|BAD|ERR|EXP|EXPKEY|REVKEY)SIG$/ { signatures++; key = $3 }
  $2 == "VALIDSIG" { key = $12 }
  END {
    if (failed >= 126) fault = "cannot be checked, as the archive cannot run gpgv"
    else if (!signatures) fault = "is not signed"
    else if (signatures > 1) fault = "has more than one signature"
    else if (seen["REVKEYSIG"]) fault = "is signed by the key " key ", which is revoked"
    else if (seen["EXPKEYSIG"]) fault = "is signed by the key " key ", which has expired"
    else if (seen["NO_PUBKEY"] || (seen["VALIDSIG"] && !(key in owner))) fault = "is signed by the key " key ", which is not admitted"
    else if (failed || !seen["GOODSIG"] || !seen["VALIDSIG"]) fault = "has a bad, expired or weak signature by the key " key
    print fault ? fault : owner[key] " with " key
    exit fault != ""
  }' "$top/${PARTS.members}" "$home/status"
`;

export const SIGNERS = shell`# Prints the fingerprint of each admitted key and subkey that can sign now.
${SCRATCH_HOME}
[ ! -s "$top/${PARTS.uploaderKeys}" ] ||
  gpg --homedir "$home" --quiet --batch --no-autostart --with-colons --show-keys "$top/${PARTS.uploaderKeys}" >"$home/keys"
echo end: >>"$home/keys"
awk -F: '
  $1 == "pub" { usable = $2 !~ /[deir]/ }
  $1 == "pub" || $1 == "sub" { signs = usable && $2 !~ /[deir]/ && $12 ~ /s/ }
  $1 == "fpr" && signs { print "key " $10 }
  $1 == "end" { print $1 }' "$home/keys"
`;
