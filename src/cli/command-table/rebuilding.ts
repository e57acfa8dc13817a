import { withOwnOptions, type CommandGroup } from '../command-spec.ts';
import type { OwnOption } from '../own-options.ts';
import { CHECK_OPTIONS, DURATION } from './checking.ts';

function option<Name extends `--${string}`>(name: Name, value: string, summary: string, pattern?: RegExp) {
  return { names: [name], value, summary, pattern } as const;
}

function repeatable<Name extends `--${string}`>(name: Name, value: string, summary: string) {
  return { ...option(name, value, summary), repeatable: true } as const;
}

const COUNT = /^[1-9]\d{0,2}$/;
const WORD = /^\w[-+.~\w]*$/;

const QUEUE = 'redis://HOST';

/** Those of both `run` and `watch`. */
const RUN_OPTIONS = [
  option('--out', 'DIR', 'Where the logs, results.json and index.html go.'),
  option('--suite', 'SUITE', "The mirror's suite that the packages come from."),
  repeatable('--where', 'EXPR', 'Select by Sources fields, as in "Build-Depends* contains cmake and Section != libs".'),
  ...CHECK_OPTIONS,
  option('--target-suite', 'SUITE', 'Build and test in this suite instead.'),
  option('--target-mirror', 'URL', 'Take the chroots and the build dependencies from this mirror instead.'),
  option('--jobs', 'N', 'How many packages to check at once on this machine. By default 1.', COUNT),
  option('--queue', QUEUE, 'Hand the jobs to the workers of this Redis server instead.'),
  option('--takeover', '60s|5m', "When a silent worker's job goes to another. By default 60s.", DURATION),
  option('--baseline', 'OLD_DIR', 'Show regressions and fixes against this earlier run, and use its timings.'),
  repeatable('--again', 'STATUS,...', 'Run again the packages that have a result of error, failed, skipped or passed.'),
  option('--group', 'NAME', 'Label these results, to filter or promote them together.', WORD),
  { names: ['--discard-built'], summary: 'Do not keep built packages, which only "rebuild promote" needs.' },
] as const satisfies readonly OwnOption[];

export const REBUILDING: CommandGroup = {
  title: 'Checking many packages',
  commands: [
    withOwnOptions({
      name: 'rebuild run',
      operands: '[package...]',
      summary: "Build or check a mirror's source packages, here or on many machines.",
      details:
        'With no package and no --where it takes the whole suite. A package has 6h by default. Running it again ' +
        'resumes. It exits with 0 if all passed, 1 if a check failed, and 2 if one was skipped or broke.',
      example:
        'dgit rebuild run --mirror=apt --suite=bookworm --checks=build --out=trial \\\n' +
        "  --where='Build-Depends* contains cmake'",
      optionGroups: ['Archive'],
      options: [...RUN_OPTIONS, { names: ['--list'], summary: 'Only show the packages that are selected.' }],
      load: () => import('../../commands/rebuild-run.ts'),
    }),
    withOwnOptions({
      name: 'rebuild worker',
      summary: 'Do the jobs of rebuilds that use a Redis server.',
      details: "It runs until it is stopped. The server's password goes in the variable REDISCLI_AUTH.",
      example: 'dgit rebuild worker --queue=redis://queue.example.org --checks=all --jobs=4',
      options: [
        option('--queue', QUEUE, 'The Redis server; rediss:// is TLS.'),
        repeatable('--checks', 'LIST', 'The checks that it takes. By default lintian and desktop.'),
        repeatable('--arch', 'LIST', "The architectures that it takes. By default this machine's."),
        repeatable('--suite', 'LIST', 'The suites that it builds in. By default any.'),
        repeatable('--sizes', 'LIST', 'The sizes of job that it takes, of small, medium and large. By default all.'),
        option('--jobs', 'N', 'How many to do at once. By default 1.', COUNT),
        option('--name', 'NAME', "What the results call it. By default the machine's name.", WORD),
      ],
      load: () => import('../../commands/rebuild-worker.ts'),
    }),
    withOwnOptions({
      name: 'rebuild watch',
      operands: '[package...]',
      summary: 'Check each upload to a directory, or each new version on a mirror.',
      details: 'It runs until it is stopped. Without --incoming it watches the mirror.',
      example: 'dgit rebuild watch --incoming=/srv/incoming --uploaders=team.gpg --suite=sid --out=checked',
      optionGroups: ['Archive'],
      options: [
        option('--incoming', 'DIR', 'Check each signed .changes that arrives here.'),
        repeatable('--uploaders', 'KEYRING', 'Accept uploads signed by these keys only; may be repeated.'),
        option('--interval', '5s|5m', 'How often to look. By default 5s for a directory, 5m for a mirror.', DURATION),
        { names: ['--once'], summary: 'Look once, check what is new, and exit.' },
        ...RUN_OPTIONS,
      ],
      load: () => import('../../commands/rebuild-watch.ts'),
    }),
    withOwnOptions({
      name: 'rebuild promote',
      operands: '<directory> [package...]',
      summary: 'Publish what passed a rebuild into a local archive.',
      example: 'dgit rebuild promote checked --to=/srv/archive',
      options: [
        option('--to', 'ARCHIVE_DIR', 'An archive that "dgit archive init" made.'),
        option('--suite', 'SUITE', "The suite to publish in. By default the run's, or the archive's only one."),
        option('--group', 'NAME', 'Only the packages of this group.', WORD),
      ],
      load: () => import('../../commands/rebuild-promote.ts'),
    }),
  ],
};
