import type { Sandbox } from './sandbox.ts';

/**
 * Makes `dpkg-source -x DSC DIRECTORY` treat debian/rules as it does before version 1.23, or from then on, whichever
 * is installed. All else is left to the real program.
 */
export function useDpkgSourceOf(box: Sandbox, version: '1.22' | '1.23') {
  const shippedMode = `tarball=$(sed -n 's/^ .* \\(.*\\.tar\\..*\\)/\\1/p' "$dsc" | grep -v '\\.orig' | head -n 1)
[ -n "$tarball" ] && tar -tvf "$(dirname "$dsc")/$tarball" | grep -q '^-rw-.*debian/rules$' || exit 0
chmod -x "$directory/debian/rules"`;
  const script = `#!/bin/sh
/usr/bin/dpkg-source "$@" || exit
case " $* " in *' -x '*) ;; *) exit 0 ;; esac
for word; do dsc=$directory directory=$word; done
${version === '1.23' ? shippedMode : 'chmod +x "$directory/debian/rules"'}
`;
  box.write('dpkg/dpkg-source', script, 0o755);
  box.env.PATH = `${box.path('dpkg')}:${box.env.PATH}`;
}
