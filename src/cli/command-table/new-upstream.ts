import { withOwnOptions } from '../command-spec.ts';

export const NEW_UPSTREAM = withOwnOptions({
  name: 'new-upstream',
  afterRecovery: 'ends',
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
      repeatable: true,
      pattern: /^[-0-9a-zA-Z]+=./,
      summary: 'A further tarball, for the directory NAME; may be repeated.',
    },
    {
      names: ['--drop-component'],
      value: 'NAME',
      repeatable: true,
      summary: 'Go on without a component; may be repeated.',
    },
    { names: ['--continue'], summary: 'Go on after you have resolved a conflict and staged the result.' },
    { names: ['--abort'], summary: 'Give up at a conflict, and return to your branch.' },
  ],
  load: () => import('../../commands/new-upstream.ts'),
});
