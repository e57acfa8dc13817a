import { PARTS } from '../layout.ts';

/** The home is reached through a short link, because the path of gpg-agent's socket may have only about 100 bytes. */
export const WITH_KEY = String.raw`# with-key COMMAND...: runs a command with the archive's GnuPG home, and leaves no agent behind.
short=$(mktemp -d /tmp/dgit-archive.XXXXXX)
ln -s "$top/${PARTS.gnupgHome}" "$short/home"
export GNUPGHOME="$short/home"
trap 'gpgconf --kill gpg-agent || :; gpgconf --remove-socketdir 2>/dev/null || :; rm -r "$short"' EXIT
trap 'exit 1' HUP INT TERM
"$@"
`;

export const SIGN = String.raw`# sign RELEASE INLINE DETACHED: reprepro's signing hook.
exec "$top/bin/with-key" sh -ec '
  gpg="gpg --quiet --batch --yes --no-tty --no-auto-check-trustdb --digest-algo SHA512 --armor"
  [ -z "$2" ] || $gpg --output "$2" --clearsign "$1"
  [ -z "$3" ] || $gpg --output "$3" --detach-sign "$1"
' sign "$@"
`;
