import { withOwnOptions, type CommandGroup, type CommandSpec } from '../command-spec.ts';
import type { OwnOption } from '../own-options.ts';
import { PUSH_CHECK_OPTIONS } from './checking.ts';

const PUSH = {
  operands: '[suite]',
  optionGroups: ['Upload', 'Quilt', 'Build', 'Archive', 'Programs'],
  options: PUSH_CHECK_OPTIONS,
  load: () => import('../../commands/push.ts'),
} as const;

const RPUSH = {
  ...PUSH,
  operands: '<host:directory> [arguments...]',
  load: () => import('../../commands/rpush.ts'),
} as const;

const PUSH_TAG_OPTIONS = [
  { names: ['--tag-only', '-t'], summary: 'Make the tag, and push nothing.' },
  { names: ['--print-tag-text'], summary: "Write the tag's unsigned message, and nothing else, to standard output." },
  { names: ['--local-user', '-u'], value: 'KEY', summary: 'The same as -k.' },
  { names: ['--branch'], value: 'REV', summary: 'Tag this branch or commit, and not HEAD.' },
  { names: ['--remote'], value: 'NAME', summary: "Push to this remote, and not to the branch's own." },
  { names: ['--upstream'], value: 'TAG', summary: "The tag of upstream's release." },
  { names: ['--no-pristine-tar'], summary: 'Act as if there were no pristine-tar branch.' },
  {
    names: ['--extra-metadata'],
    value: 'KEY[=VALUE]',
    repeatable: true,
    pattern: /^\S+$/,
    summary: 'Add an item to the tag; may be repeated.',
  },
  {
    names: ['--force', '-f'],
    value: 'CHECK,...',
    form: 'optional',
    repeatable: true,
    summary:
      "Only warn if these checks fail; alone, all of git-debpush's. The others are unrehearsed (the archive cannot be reached), local-orig and rehearsal.",
  },
  ...PUSH_CHECK_OPTIONS,
] as const satisfies readonly OwnOption[];

function buildHostCommand(name: string): CommandSpec {
  return withOwnOptions({
    name,
    afterRecovery: 'goes-on',
    operands: '<count> [arguments...]',
    summary: "The build host's side of rpush.",
    example: `dgit ${name} 2 src/hello 7,6,5,4`,
    options: PUSH_CHECK_OPTIONS,
    hidden: true,
    load: () => import('../../commands/remote-push-build-host.ts'),
  });
}

export const UPLOADING: CommandGroup = {
  title: 'Uploading',
  commands: [
    withOwnOptions({
      ...PUSH,
      name: 'push-source',
      afterRecovery: 'goes-on',
      summary: 'Build the source package from HEAD, sign it, and publish both.',
      details:
        'The package, version and suite come from debian/changelog. Everything is checked and signed before anything ' +
        'is published. If the push is interrupted, run the same command again to finish it.',
      example: 'dgit push-source --dry-run\ndgit push-source',
    }),
    withOwnOptions({
      ...PUSH,
      name: 'push-built',
      afterRecovery: 'goes-on',
      summary: 'Sign and publish HEAD and a package built from it, with any binaries.',
      details: 'The unsigned .dsc and .changes must be in the build-products directory, and must match HEAD.',
      example: 'dgit sbuild\ndgit push-built --new',
    }),
    withOwnOptions({
      name: 'push-tag',
      afterRecovery: 'goes-on',
      summary: 'Rehearse the upload, then sign a tag for the tag2upload service and push it to the forge.',
      details:
        'It makes the same tag as git-debpush, and takes its options. The service builds and uploads the source ' +
        'package. If the push is interrupted, run the same command again to send the same tag.',
      example: 'dgit push-tag --dry-run\ndgit push-tag',
      optionGroups: ['Upload', 'Quilt', 'Archive'],
      options: PUSH_TAG_OPTIONS,
      load: () => import('../../commands/push-tag.ts'),
    }),
    withOwnOptions({
      ...PUSH,
      name: 'push',
      afterRecovery: 'goes-on',
      summary: 'Run push-built or push-source, as dgit.default.push-subcmd says.',
      details: 'By default it warns, and runs push-built.',
      example: 'dgit -cdgit.default.push-subcmd=source push',
    }),
    withOwnOptions({
      ...RPUSH,
      name: 'rpush-source',
      summary: 'Run push-source on another host, signing here.',
      details:
        'The build host needs dgit or dgit-ts, your public key, and access to the git server and the upload queue. ' +
        'It is not trusted: -p, --expect-suite and --expect-version limit what it can have signed.',
      example: 'dgit rpush-source builder:src/hello -p hello --expect-version=2.10-4',
    }),
    withOwnOptions({
      ...RPUSH,
      name: 'rpush-built',
      summary: 'Run push-built on another host, signing here.',
      example: 'dgit rpush-built builder:src/hello',
    }),
    withOwnOptions({
      ...RPUSH,
      name: 'rpush',
      summary: 'Run rpush-built or rpush-source, as dgit.default.rpush-subcmd says.',
      details: 'If that is not set, dgit.default.push-subcmd decides.',
      example: 'dgit -cdgit.default.rpush-subcmd=source rpush builder:src/hello',
    }),
    buildHostCommand('remote-push-source-build-host'),
    buildHostCommand('remote-push-build-host'),
  ],
};
