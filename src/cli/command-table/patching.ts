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
      name: 'print-unapplied-treeish',
      summary: "Print the id of a tree that has the origs' files and HEAD's debian/.",
      example: 'git diff $(dgit print-unapplied-treeish) HEAD',
      load: () => import('../../commands/print-unapplied-treeish.ts'),
    },
  ],
};
