import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Binary, goesBy, readBinaries, relationsOf } from '../binaries.ts';
import type { Check } from '../check.ts';
import { copyFiles, makeReadable, OFFERED_PACKAGES, withChroot } from '../chroot/chroot.ts';
import { judgePiupartsLog } from '../logs/piuparts.ts';
import { namesInRelations } from '../offered-binaries.ts';
import { nothingToCheck } from '../results.ts';

const DEVICES = 'null zero full random urandom tty';

/** Root in here is the first subordinate id, and all that is left running dies with the first process. */
const NAMESPACE = '--map-auto --setuid=0 --setgid=0 --mount --uts --ipc --pid --kill-child --mount-proc'.split(' ');

/**
 * A user namespace cannot make devices, so the chroot gets empty files to mount the machine's on. The upgrade needs a
 * run of its own, as with --install-remove-install piuparts would remove the old version first.
 */
const UNPACK_AND_RUN = `set -e
umask 022
root=$TMPDIR/root
mkdir "$root"
tar -C "$root" --exclude='./dev/*' -xf "$1"
(cd "$root/dev" && mkdir pts shm && touch console ${DEVICES} && ln -s pts/ptmx ptmx &&
  ln -s /proc/self/fd fd && ln -s fd/0 stdin && ln -s fd/1 stdout && ln -s fd/2 stderr)
shift
PATH=$HOME/bin:$PATH
piuparts --existing-chroot="$root" --no-upgrade-test --install-remove-install "$@"
piuparts --existing-chroot="$root" --no-install-purge-test "$@"
`;

/** piuparts can bind only directories, so the devices come and go with its own mounting of /proc. */
const MOUNT_WITH_DEVICES = `#!/bin/sh
PATH=\${PATH#*:}
for target; do :; done
case $target in */proc)
  for device in ${DEVICES}; do
    case $0 in
      */mount) mount --bind /dev/$device "\${target%/proc}/dev/$device" ;;
      *) umount "\${target%/proc}/dev/$device" ;;
    esac
  done
esac
exec "\${0##*/}" "$@"
`;

/** Whether some cannot be installed together, as with the flavours of one daemon. */
export function haveConflicts(binaries: readonly Binary[]): boolean {
  return binaries.some((binary) => {
    const refused = ['Conflicts', 'Breaks'].flatMap((field) => relationsOf(binary, field));
    const others = binaries.filter((other) => other !== binary);
    return refused.some(({ name, text }) => !text.includes('(<') && others.some((other) => goesBy(other, name)));
  });
}

/**
 * piuparts has apt install the dependencies first, even those that are among the packages, and only warns of their
 * faults. So such packages must be offered to apt, and each needs a test of its own.
 */
export function dependOnEachOther(binaries: readonly Binary[]): boolean {
  return binaries.some((binary) => {
    const needed = namesInRelations(['Depends', 'Pre-Depends'].map((field) => binary.control.get(field)).join());
    return needed.some((name) => binaries.some((other) => other !== binary && goesBy(other, name)));
  });
}

export const install: Check = {
  programs: ['piuparts', 'adequate'],
  needs: ['binaries', 'archive', 'chroot'],
  async run(context) {
    const binaries = await readBinaries(context.programs, context.underCheck.binaries);
    if (binaries.length === 0) return nothingToCheck('there are only packages for the installer');
    const paths = binaries.map(({ path }) => path);
    const singly = haveConflicts(binaries) || dependOnEachOther(binaries);
    return withChroot(context, { variant: 'apt', offered: singly ? paths : [] }, async (chroot) => {
      const [bin, packages] = [join(chroot.directory, 'bin'), join(chroot.directory, 'packages')];
      mkdirSync(bin);
      writeFileSync(join(bin, 'mount'), MOUNT_WITH_DEVICES, { mode: 0o700 });
      symlinkSync('mount', join(bin, 'umount'));
      writeFileSync(join(bin, 'unpack-and-run'), UNPACK_AND_RUN);
      const debs = await copyFiles(paths, packages);
      await makeReadable(context, bin, packages);
      const options = [
        `--distribution=${chroot.setup.baseSuite}`,
        `--arch=${chroot.setup.architecture}`,
        '--keep-sources-list',
        '--no-eatmydata',
        '--warn-on-others',
        ...(singly ? ['--single-packages', `--testdebs-repo=${OFFERED_PACKAGES}`] : []),
      ];
      const command = ['sh', join(bin, 'unpack-and-run'), chroot.tarball, ...options, ...debs];
      return judgePiupartsLog(await chroot.log.run('unshare', [...NAMESPACE, ...command]));
    });
  },
};
