import { withOwnOptions, type CommandGroup } from '../command-spec.ts';

export const TEAM: CommandGroup = {
  title: "A team's archive",
  commands: [
    withOwnOptions({
      name: 'archive allow',
      operands: '<directory> <keyfile>',
      summary: 'Let someone clone from and push to your archive over ssh.',
      details:
        'The key file is their OpenPGP public key, which must sign their tags and uploads. Their ssh key gets a line ' +
        'in your ~/.ssh/authorized_keys that keeps it to this archive. Run it again to add a key, or to take in a ' +
        'renewed or revoked one.',
      example: 'dgit archive allow /srv/archive ana.asc --ssh-key=ana.pub',
      options: [
        { names: ['--ssh-key'], value: 'FILE', repeatable: true, summary: 'Their ssh public key; may be repeated.' },
        {
          names: ['--name'],
          value: 'NAME',
          summary: "What the log calls them. By default the OpenPGP key's e-mail address.",
        },
      ],
      load: () => import('../../commands/archive-allow.ts'),
    }),
    withOwnOptions({
      name: 'archive deny',
      operands: '<directory> <member>',
      summary: "Take away a member's access and the force of their signatures.",
      details: 'Give their name, or the fingerprint or file of one of their keys. What they have published stays.',
      example: 'dgit archive deny /srv/archive ana@example.org',
      options: [{ names: ['--key-only'], summary: 'Remove only the key that is named, and keep their others.' }],
      load: () => import('../../commands/archive-deny.ts'),
    }),
    withOwnOptions({
      name: 'archive members',
      operands: '<directory>',
      summary: 'List whom an archive admits, with their keys.',
      example: 'dgit archive members /srv/archive',
      options: [{ names: ['--json'], summary: 'Print JSON.' }],
      load: () => import('../../commands/archive-members.ts'),
    }),
    {
      name: 'archive join',
      operands: '<host:directory>',
      summary: "Set up your side of a team's archive that admits you.",
      details:
        'It is registered in your git and dput settings as a distro, and its suite names then lead to it. Put a ' +
        'port or an identity in ~/.ssh/config, or give --ssh=PROGRAM or --ssh:OPTION, which are kept for this ' +
        'archive. Run it again when the archive has a new suite.',
      example: 'dgit archive join archive@example.org:/srv/archive',
      load: () => import('../../commands/archive-join.ts'),
    },
  ],
};
