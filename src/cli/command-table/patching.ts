import { withOwnOptions, type CommandGroup } from '../command-spec.ts';
import type { OwnOption } from '../own-options.ts';
import { NEW_UPSTREAM } from './new-upstream.ts';

const PLACE_OPTIONS = [
  { names: ['--before'], value: 'PATCH', repeatable: true, summary: 'Put it just before this patch.' },
  { names: ['--after'], value: 'PATCH', repeatable: true, summary: 'Put it just after this patch.' },
] as const satisfies readonly OwnOption[];
const ABORT_EDIT = { names: ['--abort'], summary: 'Give up the edit, and return to your branch.' } as const;

export const PATCHING: CommandGroup = {
  title: 'Patches and the source package',
  commands: [
    {
      name: 'quilt-fixup',
      afterRecovery: 'goes-on',
      summary: 'Turn your commits into patches in debian/patches.',
      details:
        'For 3.0 (quilt), makes one patch for each commit that changes upstream files, checks that the series ' +
        'reproduces HEAD, and commits it. With --gbp, --dpm, --quilt=unapplied or --baredebian, your branch stays as it ' +
        'is, and the commit that equals the source package, its dgit view, is made and cached. The build and push commands do all this themselves.',
      example: 'dgit quilt-fixup',
      optionGroups: ['Quilt', 'Build'],
      load: () => import('../../commands/quilt-fixup.ts'),
    },
    withOwnOptions({
      name: 'patches list',
      summary: 'List the patches, with their subjects, authors and sizes.',
      example: 'dgit patches list --json',
      options: [{ names: ['--json'], summary: 'Print JSON.' }],
      load: () => import('../../commands/patches-list.ts'),
    }),
    withOwnOptions({
      name: 'patches add',
      afterRecovery: 'ends',
      operands: '<file-or-commit...>',
      summary: 'Put a patch file, or commits, into the series.',
      details:
        'Give one file, or commits and ranges. They go at the end, unless you give a place. A commit from ' +
        "upstream's git is cherry-picked, and gets an Origin field. If a commit of a patches-unapplied branch changed " +
        'upstream files, those are restored. On a patches-applied branch each patch is applied too.',
      example: 'dgit patches add ../fix-crash.patch\ndgit patches add HEAD\ndgit patches add v1.2..upstreamvcs/stable',
      optionGroups: ['Quilt'],
      options: [
        {
          names: ['--name'],
          value: 'NAME',
          summary: "Its name in debian/patches. By default from the file's name or the subject.",
        },
        ...PLACE_OPTIONS,
      ],
      load: async () => ({ run: (await import('../../commands/patches.ts')).add }),
    }),
    {
      name: 'patches drop',
      afterRecovery: 'ends',
      operands: '<patch...>',
      summary: 'Take patches out of the series and the tree.',
      details: 'Later patches are refreshed if they need it.',
      example: 'dgit patches drop fix-crash.patch',
      optionGroups: ['Quilt'],
      load: async () => ({ run: (await import('../../commands/patches.ts')).drop }),
    },
    withOwnOptions({
      name: 'patches move',
      afterRecovery: 'ends',
      operands: '<patch>',
      summary: "Change a patch's place in the series.",
      example: 'dgit patches move fix-crash.patch --before paths.patch',
      optionGroups: ['Quilt'],
      options: PLACE_OPTIONS,
      load: async () => ({ run: (await import('../../commands/patches.ts')).move }),
    }),
    {
      name: 'patches amend',
      afterRecovery: 'ends',
      operands: '<patch>',
      summary: 'Fold the staged changes into a patch.',
      details: 'Staged changes in debian/ are committed along with it. Unstaged changes stay as they are.',
      example: 'git add src/main.c\ndgit patches amend fix-crash.patch',
      optionGroups: ['Quilt'],
      load: async () => ({ run: (await import('../../commands/patches.ts')).amend }),
    },
    withOwnOptions({
      name: 'patches describe',
      afterRecovery: 'ends',
      operands: '<patch>',
      summary: "Show or change a patch's DEP-3 header.",
      example: 'dgit patches describe fix-crash.patch --set Forwarded=not-needed',
      optionGroups: ['Quilt'],
      options: [
        {
          names: ['--set'],
          value: 'FIELD=VALUE',
          repeatable: true,
          pattern: /^[A-Za-z][-\w]*=\s*\S/,
          summary: 'Set a field; may be repeated.',
        },
        {
          names: ['--unset'],
          value: 'FIELD',
          repeatable: true,
          pattern: /^[A-Za-z][-\w]*$/,
          summary: 'Remove a field; may be repeated.',
        },
        { names: ['--edit'], summary: "Edit the header in git's editor." },
      ],
      load: async () => ({ run: (await import('../../commands/patches.ts')).describe }),
    }),
    withOwnOptions({
      name: 'patches edit',
      afterRecovery: 'ends',
      summary: 'Turn the series into plain commits, for git rebase -i.',
      details: 'It switches to a branch that has one commit for each patch. "dgit patches finish" writes them back.',
      example: 'dgit patches edit\ngit rebase -i\ndgit patches finish',
      optionGroups: ['Quilt'],
      options: [ABORT_EDIT],
      load: async () => ({ run: (await import('../../commands/patches-edit.ts')).edit }),
    }),
    withOwnOptions({
      name: 'patches finish',
      afterRecovery: 'ends',
      summary: 'Write the edited commits back as the series.',
      details: 'It returns to your branch and commits there. A patch that needs no change keeps every byte.',
      example: 'dgit patches finish',
      options: [ABORT_EDIT],
      load: async () => ({ run: (await import('../../commands/patches-edit.ts')).finish }),
    }),
    {
      name: 'patches apply',
      afterRecovery: 'ends',
      summary: 'Mend the series, and make the upstream files follow it.',
      details:
        'After you add, edit or drop a patch and commit that, this makes the same change in the upstream files and ' +
        'commits it. Your commits that are not yet patches are kept. A series that a merge has left in the wrong order, or ' +
        'with a change twice, is mended first. On a patches-unapplied branch that is all.',
      example: 'dgit patches apply',
      optionGroups: ['Quilt'],
      load: async () => ({ run: (await import('../../commands/patches.ts')).apply }),
    },
    NEW_UPSTREAM,
    {
      name: 'merge-series',
      operands: '<base> <ours> <theirs>',
      summary: "Merge debian/patches/series, as git's merge driver.",
      example: 'dgit merge-series %O %A %B',
      hidden: true,
      load: () => import('../../commands/merge-series.ts'),
    },
    {
      name: 'print-unapplied-treeish',
      summary: "Print the id of a tree that has the origs' files and HEAD's debian/.",
      example: 'git diff $(dgit print-unapplied-treeish) HEAD',
      load: () => import('../../commands/print-unapplied-treeish.ts'),
    },
  ],
};
