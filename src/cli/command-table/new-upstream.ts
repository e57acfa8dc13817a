import { withOwnOptions } from '../command-spec.ts';

export const NEW_UPSTREAM = withOwnOptions({
  name: 'new-upstream',
  afterRecovery: 'ends',
  operands: '[tarball|tag]',
  summary: 'Move the package to a new upstream release.',
  details:
    "The release is a tarball, or a tag or commit of upstream's git, or else what uscan downloads. It becomes the " +
    'orig and is imported as gbp.conf says, each patch is carried over with a three-way merge, and the changelog ' +
    'gets its entry. At a conflict, resolve it with git, and continue.',
  example: 'dgit new-upstream ../hello-2.12.tar.gz\ndgit new-upstream --git=v2.12',
  optionGroups: ['Quilt'],
  options: [
    {
      names: ['--git'],
      value: 'REF',
      summary: "Make the orig from this tag or commit of upstream's. With a tarball, link the two.",
    },
    {
      names: ['--version'],
      value: 'VERSION',
      summary: "The upstream version. By default the tarball's, the tag's, or the newest.",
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
