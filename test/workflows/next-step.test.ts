import { expect, test } from 'vitest';
import { nextStep, type Situation } from '../../src/workflows/status/next-step.ts';
import type { Version } from '../../src/debian/version.ts';
import { EMPTY_TREE } from '../../src/git/object.ts';

const ARCHIVE = {
  suite: 'sid',
  version: '1.0-1' as Version,
  commit: EMPTY_TREE,
  ahead: 1,
  behind: 0,
  awaitsUpload: false,
};
const COMPARISON = { report: ARCHIVE, acknowledged: true, isUploaded: false };
const READY: Situation = {
  report: {
    version: 1,
    package: { name: 'ex', version: '2.0-1' as Version, suite: 'sid', format: '3.0 (quilt)' },
    branch: 'main',
    head: EMPTY_TREE,
    uncommitted: { staged: 0, unstaged: 0, untracked: 3, conflicted: 0 },
    layout: { name: 'applied', evidence: '' },
    quiltMode: { name: 'linear', evidence: '', splitView: false },
    patches: [],
    commitsNotYetPatches: [],
    origs: [],
    problem: null,
    archive: ARCHIVE,
    unfinished: [],
  },
  comparison: COMPARISON,
  split: false,
  hasUnappliedSeriesChange: false,
  fittingMode: undefined,
  isBeingPushed: false,
  forge: undefined,
  unlistedCommits: 0,
  isFirstRelease: false,
  policy: 'not-wholly-new',
  getOrigs: undefined,
  refusedFiles: undefined,
};
const getOrigs = (command: string) => ({ command, reason: '' });
const overtaken = { ...COMPARISON, report: { ...ARCHIVE, behind: 1 }, acknowledged: false };
const otherPush = { kind: 'push', description: '', continueCommand: 'dgit push-built', abortCommand: null } as const;
const at = (version: string, suite: string) => ({
  report: { ...READY.report, package: { ...READY.report.package, version: version as Version, suite } },
});
const forge = (changes: Partial<Situation['forge']>, unpushedTags: string[] = []) => ({
  report: { remote: 'origin', branches: [], unpushedTags },
  catchUp: undefined,
  unpushedBranches: ['main'],
  isReleasedThere: false,
  ...changes,
});

// The scenarios follow the other advice.
test.each<[string, Partial<Situation>]>([
  ['dgit push-source', {}],
  ['dgit push-source', { report: { ...READY.report, unfinished: [otherPush] } }],
  ['dgit build && dgit push-built', { policy: 'never' }],
  ['dgit push-source', { refusedFiles: 'unignored' }],
  ['git stash --include-untracked', { refusedFiles: 'unignored', policy: 'never' }],
  ['dgit fetch', { comparison: undefined }],
  ['dgit build-source', { getOrigs: getOrigs('dgit build-source') }],
  ['git stash --all', { getOrigs: getOrigs('dgit build-source'), refusedFiles: 'all' }],
  ['git deborig v1', { getOrigs: getOrigs('git deborig v1'), refusedFiles: 'all' }],
  ['dgit changelog --increment', at('1.0-1', 'sid')],
  ['dgit changelog --new-version=1.0-2', at('1.0-1', 'UNRELEASED')],
  ['dgit changelog', { ...at('1.0-2', 'UNRELEASED'), unlistedCommits: 1 }],
  ['dgit push-source', { forge: forge({}) }],
  ['dgit vcs push', { forge: forge({}), comparison: { ...COMPARISON, isUploaded: true } }],
  ['dgit vcs push', { forge: forge({}, ['debian/1.0-1']) }],
  ['dgit fetch', { forge: forge({ isReleasedThere: true }) }],
  ['dgit quilt-fixup', { report: { ...READY.report, problem: { message: '', hint: null } } }],
  ['dgit pull sid', { comparison: overtaken, split: true }],
  ['dgit push-source --trust-changelog', { comparison: { ...overtaken, acknowledged: true } }],
])('status advises %s', (command, changes) => {
  expect(nextStep({ ...READY, ...changes })?.command).toBe(command);
});
