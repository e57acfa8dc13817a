import type { CommandGroup } from '../command-spec.ts';

export const PATCHING: CommandGroup = {
  title: 'Patches and the source package',
  commands: [
    {
      name: 'quilt-fixup',
      summary: 'Turn your commits into patches in debian/patches.',
      details:
        'For 3.0 (quilt), makes one patch for each commit that changes upstream files, checks that the series ' +
        'reproduces HEAD, and commits it. With --gbp, --dpm and the other splitting modes, your branch stays as it ' +
        'is, and the dgit view is made and cached. The build and push commands do all this themselves.',
      example: 'dgit quilt-fixup',
      optionGroups: ['Quilt', 'Build'],
      load: () => import('../../commands/quilt-fixup.ts'),
    },
    {
      name: 'patches apply',
      summary: 'Make the upstream files follow a change to debian/patches.',
      details:
        'After you add, edit or drop a patch and commit that, this makes the same change in the upstream files and ' +
        'commits it. Your commits that are not yet patches are kept. A patches-unapplied branch is only checked.',
      example: 'dgit patches apply',
      optionGroups: ['Quilt'],
      load: () => import('../../commands/patches-apply.ts'),
    },
    {
      name: 'new-upstream',
      operands: '[tarball]',
      summary: 'Move the package to a new upstream release.',
      details:
        'With no tarball, uscan downloads one. It is named as an orig and imported, each patch is carried over with ' +
        'a three-way merge, and the changelog gets its entry. At a conflict, resolve it with git, and continue.',
      example: 'dgit new-upstream ../hello-2.12.tar.gz',
      optionGroups: ['Quilt'],
      options: [
        {
          names: ['--version'],
          value: 'VERSION',
          summary: "The upstream version. By default the tarball's, or the newest.",
        },
        {
          names: ['--component'],
          value: 'NAME=TARBALL',
          pattern: /^[-0-9a-zA-Z]+=./,
          summary: 'A further tarball, for the directory NAME; may be repeated.',
        },
        { names: ['--drop-component'], value: 'NAME', summary: 'Go on without a component; may be repeated.' },
        { names: ['--continue'], summary: 'Go on after you have resolved a conflict and staged the result.' },
        { names: ['--abort'], summary: 'Give up at a conflict, and return to your branch.' },
      ],
      load: () => import('../../commands/new-upstream.ts'),
    },
    {
      name: 'print-unapplied-treeish',
      summary: "Print the id of a tree that has the origs' files and HEAD's debian/.",
      example: 'git diff $(dgit print-unapplied-treeish) HEAD',
      load: () => import('../../commands/print-unapplied-treeish.ts'),
    },
  ],
};
