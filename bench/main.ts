import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus, homedir, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import {
  benchGbpBuild,
  benchGbpChangelog,
  benchGbpClones,
  benchGbpNewUpstream,
  benchGbpPristineTar,
} from './beside-gbp.ts';
import { benchBounds, benchStartUp } from './bounds.ts';
import { benchBreakdown } from './breakdown.ts';
import { drawChart } from './chart.ts';
import { benchGrowth, benchTidiness } from './growth.ts';
import { benchLimits } from './limits.ts';
import { benchImport, benchNextRevision, ORDINARY } from './importing.ts';
import { benchQueue, benchWorkers } from './rebuilding.ts';
import {
  benchBuildSource,
  benchClone,
  benchFetch,
  benchFirstPush,
  benchFixup,
  benchGbpView,
  benchPush,
  benchStatus,
} from './working.ts';
import { type RealPackage, Workshop } from './workshop.ts';

const TWENTY =
  'bash bzip2 coreutils cowsay cron curl dash debhelper exim4 git glibc hello linux openssh pcre2 perl python-django sl unzip vim';

const BENCHES: Record<
  string,
  [packages: string, run: (workshop: Workshop, packages: readonly RealPackage[]) => void | Promise<void>]
> = {
  'start-up': ['', benchStartUp],
  import: [`${ORDINARY} ${TWENTY}`, benchImport],
  breakdown: ['htop sed alsa-lib cron git python-django glibc linux', benchBreakdown],
  'next-revision': ['glibc linux', benchNextRevision],
  bounds: ['', benchBounds],
  growth: ['', benchGrowth],
  tidiness: ['openssh', benchTidiness],
  limits: ['', benchLimits],
  'quilt-fixup': ['git python-django glibc linux', benchFixup],
  // Not glibc, as dgit cannot apply its binary patch for a view.
  'gbp-view': ['python-django git', benchGbpView],
  'build-source': ['python-django vim linux', benchBuildSource],
  status: ['git', benchStatus],
  clone: ['cron git glibc', benchClone],
  fetch: ['cron git', benchFetch],
  'first-push': ['hello python-django linux', benchFirstPush],
  'push-source': ['hello python-django linux', benchPush],
  'gbp-build': ['git python-django', benchGbpBuild],
  'gbp-new-upstream': ['git python-django', benchGbpNewUpstream],
  'gbp-changelog': ['git python-django', benchGbpChangelog],
  'gbp-pristine-tar': ['curl', benchGbpPristineTar],
  'gbp-clones': [TWENTY.replace(' linux', ''), benchGbpClones],
  'rebuild-queue': ['', benchQueue],
  'rebuild-workers': ['bzip2 cowsay cron dash debhelper hello sl unzip', benchWorkers],
};

const USAGE = `usage: npm run bench -- [--only=PACKAGE,...] [--except=PACKAGE,...] [--rounds=N] [--packages=DIR] [--chart=FILE.svg] [BENCH...]
BENCH is one of: ${Object.keys(BENCHES).join(' ')}`;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string' },
    except: { type: 'string', default: '' },
    rounds: { type: 'string', default: '3' },
    packages: {
      type: 'string',
      default: join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'dgit-ts/bench'),
    },
    chart: { type: 'string' },
    help: { type: 'boolean' },
  },
});
if (values.help || positionals.some((name) => !(name in BENCHES)) || !(Number(values.rounds) >= 1)) {
  console.log(USAGE);
  process.exit(values.help ? 0 : 2);
}

const isWanted = (name: string): boolean =>
  (values.only?.split(',').includes(name) ?? true) && !values.except.split(',').includes(name);
const plan = Object.entries(BENCHES)
  .filter(([name]) => positionals.length === 0 || positionals.includes(name))
  .map(([title, [packages, run]]) => ({
    title,
    run,
    generated: packages === '',
    names: packages.split(' ').filter(Boolean).filter(isWanted),
  }))
  .filter(({ generated, names }) => generated || names.length > 0);

// `npm run` starts us at the top of the checkout.
execFileSync('bench/get-packages', [values.packages, ...new Set(plan.flatMap(({ names }) => names))], {
  stdio: ['ignore', 2, 2],
});
const workshop = new Workshop(join(process.cwd(), 'bin/dgit'), values.packages, Number(values.rounds));
try {
  const versions = workshop.box.run([
    'dpkg-query',
    '-W',
    '-f=${Package} ${Version}, ',
    'dgit',
    'dpkg',
    'git',
    'git-buildpackage',
  ]);
  console.log(
    `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB; ${versions}Node ${process.version}.`,
  );
  const speedUps = new Map<string, number[]>();
  for (const { title, run, names } of plan) {
    workshop.speedUps = [];
    try {
      await run(
        workshop,
        names.map((name) => workshop.package(name)),
      );
    } catch (error) {
      // A run is long, so one failure does not cost the other results.
      console.log(`\n${title} failed: ${String(error)}`);
      process.exitCode = 1;
    }
    if (workshop.speedUps.length > 0) speedUps.set(title, workshop.speedUps);
  }
  if (values.chart) writeFileSync(values.chart, drawChart(speedUps));
} finally {
  workshop.box.dispose();
}
