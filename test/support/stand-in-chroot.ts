// A stand-in for the chroot of a build. The real apt still fetches the build dependencies by the chroot's own sources
// and keys, but they are only unpacked, and the package is built on this machine. So it is only for our own packages.
import { createHash } from 'node:crypto';
import type { Sandbox } from './isolation.ts';
import { DATE, MAINTAINER } from './source-package.ts';

const SBUILD = String.raw`#!/bin/bash
set -e
for word; do
  case $word in
    --chroot=*) chroot=@{word#*=} ;; --build-dir=*) out=@{word#*=} ;; --dist=*) suite=@{word#*=} ;;
    --binNMU=*) number=@{word#*=} ;; --make-binNMU=*) reason=@{word#*=} ;; --maintainer=*) maintainer=@{word#*=} ;;
    --arch-all) parts+=,all ;; --arch-any) parts+=,any ;; *.dsc) dsc=$word ;;
  esac
done
fail() { printf '\n| Summary |\nFail-Stage: %s\nStatus: attempted\n' "$1"; exit 2; }
root=$TMPDIR/root
mkdir -p "$root"/{etc/apt/preferences.d,var/{lib/apt/lists,cache/apt/archives}/partial} "$TMPDIR/build"
tar -C "$root" -xf "$chroot"
echo "Dir \"$root\"; Dir::State::status \"$(dirname "$0")/status\"; APT::Sandbox::User \"root\";" >"$root/apt.conf"
APT_CONFIG=$root/apt.conf apt-get -q update
APT_CONFIG=$root/apt.conf apt-get -qy --download-only build-dep "$dsc" || fail install-deps
cd "$TMPDIR/build" && dpkg-source --no-copy -x "$dsc" tree && cd tree
for deb in "$root"/var/cache/apt/archives/*.deb; do
  [ ! -e "$deb" ] || { dpkg-deb --extract "$deb" "$root" && dpkg-deb --info "$deb" shlibs >>debian/shlibs.local || :; }
done 2>/dev/null
if [ -n "$number" ]; then
  entry=$(sed -n "1s/) .*/+b$number) $suite; urgency=low, binary-only=yes/p" debian/changelog)
  printf '%s\n' "$entry" '' "  * $reason" '' " -- $maintainer  $(date -R)" '' "$(cat debian/changelog)" >debian/changelog
fi
case $parts in ,all) target=binary-indep ;; ,any) target=binary-arch ;; *) target=binary ;; esac
CPATH=$root/usr/include LIBRARY_PATH=$root/usr/lib LD_LIBRARY_PATH=$root/usr/lib debian/rules $target || fail build
dpkg-genchanges --build="@{parts#,}" >"$out/built.changes"
mv ../*.deb "$out"
printf '\n| Summary |\nStatus: successful\n'
`.replaceAll('@{', '${');

/** With no chroot, it does not matter who runs the tests, or whether they have subordinate ids. */
const ORDINARY_USER = `const fs = require('node:fs');
const { readFileSync } = fs;
process.geteuid = () => 1000;
fs.readFileSync = (path, ...rest) =>
  /^\\/etc\\/sub[ug]id$/.test(String(path)) ? Buffer.from(process.getuid() + ':100000:65536\\n') : readFileSync(path, ...rest);
require('node:module').syncBuiltinESMExports();
`;

const stanza = (name: string, architecture: string, more: string) =>
  `Package: ${name}\nVersion: 99\nArchitecture: ${architecture}\nMaintainer: ${MAINTAINER}\n${more}Description: -\n`;

const BASE_PACKAGES = ['build-essential', 'libc6'];

/** Writes a base distro into `base/`, signed with the sandbox's key, which goes to `base.gpg`. It has only indexes. */
export function writeBase(box: Sandbox, suite: string, architectures: string[], more: string[] = []) {
  const sums = architectures.map((architecture) => {
    const place = (name: string) => `Filename: pool/${name}.deb\nSize: 1\n`;
    const text = [...BASE_PACKAGES, ...more].map((name) => stanza(name, architecture, place(name))).join('\n');
    box.write(`base/dists/${suite}/main/binary-${architecture}/Packages`, text);
    return ` ${createHash('sha256').update(text).digest('hex')} ${text.length} main/binary-${architecture}/Packages\n`;
  });
  const input = `Codename: ${suite}\nDate: ${DATE}\nComponents: main\nArchitectures: ${architectures.join(' ')}\nSHA256:\n${sums.join('')}`;
  box.write(`base/dists/${suite}/InRelease`, `${box.run(['gpg', '--batch', '--clearsign'], { input })}\n`);
  box.run(['gpg', '--batch', '--yes', '--output', 'base.gpg', '--export']);
}

/** Has the sandbox's programs use the stand-in. */
export function standInForChroot(box: Sandbox, architecture: string) {
  box.write('stand-in/sbuild', SBUILD, 0o755);
  box.write('stand-in/mmdebstrap', '#!/bin/sh\nshift $(($# - 2))\ntar -cf "$1" -T /dev/null\n', 0o755);
  box.write('stand-in/newuidmap', '#!/bin/sh\nexit 99\n', 0o755);
  const installed = BASE_PACKAGES.map((name) => stanza(name, architecture, 'Status: install ok installed\n'));
  box.write('stand-in/status', installed.join('\n'));
  box.env.PATH = `${box.path('stand-in')}:${box.env.PATH}`;
  box.env.NODE_OPTIONS = `--require ${box.write('stand-in/ordinary-user.cjs', ORDINARY_USER)}`;
}
