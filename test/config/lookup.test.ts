import { expect, test } from 'vitest';
import { builtInConfig } from '../../src/config/built-in.ts';
import { Distro, type DistroChoice } from '../../src/config/distro.ts';
import { configSource, GitConfig, parseBoolean, readConfigSources } from '../../src/config/git-config.ts';
import { readLimits } from '../../src/config/limits.ts';
import { readRetryPolicy } from '../../src/config/retry-policy.ts';
import { programCommands } from '../../src/config/program-commands.ts';
import { mapSuite } from '../../src/config/suites.ts';
import { sandbox } from '../support/sandbox.ts';

type Settings = Record<string, string>;
const configOf = (...sources: Settings[]) =>
  new GitConfig([...sources.map((source) => configSource('test', Object.entries(source))), builtInConfig('/td')]);
const distroOf = (settings: Settings, choice: Partial<DistroChoice> = {}) =>
  new Distro(configOf(settings), { suite: 'unstable', ...choice });
const configurationError = expect.objectContaining({ kind: 'configuration' });

test('-c beats local beats global, and an included file overrides the one that includes it', async () => {
  const box = sandbox();
  box.init('tree');
  box.write('home/more', '[x]\nincluded = inner\nflag\nlist = 2\n');
  box.append(
    'home/.gitconfig',
    '[x]\na = global\nb = global\nc = global\nincluded = outer\nlist = 1\n[include]\npath = more\n',
  );
  box.append('tree/.git/config', '[x]\na = local\nb = local\ntwice = 1\ntwice = 2\nlines = "1\\n2"\nlist = 3\n');
  const programs = box.programs('tree').with({ commands: programCommands([], ['x.A=option']) });
  const config = new GitConfig(await readConfigSources(programs, true), 'x.Bomb');
  expect(['a', 'B', 'c', 'included', 'flag', 'unset'].map((name) => config.get(`x.${name}`))).toEqual([
    'option',
    'local',
    'global',
    'inner',
    'true',
    undefined,
  ]);
  expect(config.getAll('x.list')).toEqual(['1', '2', '3']);
  expect(() => config.get('x.twice')).toThrow(/several values in .*\.git\/config/);
  expect(() => config.get('x.lines')).toThrow(configurationError);
  expect(() => config.get('x.bomb')).toThrow(/config-lookup-explode/);
  expect(new GitConfig(await readConfigSources(programs, false)).get('x.b')).toBe('global');

  box.append('home/more', '[broken\n');
  await expect(readConfigSources(programs, true)).rejects.toEqual(configurationError);
});

test('booleans are spelled as in git or as in dgit', () => {
  for (const value of ['true', 'On', 't', 'yes', 'y', '1', '2']) expect(parseBoolean('k', value), value).toBe(true);
  for (const value of ['false', 'OFF', 'f', 'no', 'n', '0', '']) expect(parseBoolean('k', value), value).toBe(false);
  expect(() => parseBoolean('k', 'maybe')).toThrow(configurationError);
});

test('a bad value is blamed on the key that has it', () => {
  const distro = distroOf(
    {
      'dgit.default.rm-old-changes': 'maybe',
      'dgit-distro.debian/push.split-view': 'often',
      'dgit.default.aptget-suite-map': 'tr/a/b/',
    },
    { pushing: true },
  );
  expect(() => distro.boolean('rm-old-changes', false)).toThrow('dgit.default.rm-old-changes is "maybe"');
  expect(() => distro.oneOf('split-view', ['auto', 'never'])).toThrow(
    expect.objectContaining({ hint: 'Set dgit-distro.debian/push.split-view to one of: auto, never.' }),
  );
  expect(() => mapSuite(distro, 'aptget-suite-map', 'sid')).toThrow('dgit.default.aptget-suite-map is');
  expect(() => distroOf({ 'dgit.default.readonly': 'maybe' })).toThrow('dgit.default.readonly is "maybe"');
});

test('the distro comes from -d, the suite, a glob, distro-info and the default, in that order', () => {
  const config = configOf(
    { 'dgit-suite.work-[a-c]?.distro': 'near' },
    { 'dgit-suite.work-*.distro': 'far', 'dgit-suite.work-a1.distro': 'exact', 'dgit.default.distro': 'home' },
  );
  const base = (suite: string, name?: string) => new Distro(config, { suite, name }).base;
  expect(base('work-a1', 'named')).toBe('named');
  expect(['work-a1', 'work-b2', 'work-z', 'x-security', 'sid', 'jammy', 'other'].map((suite) => base(suite))).toEqual([
    'exact',
    'near',
    'far',
    'debian-security',
    'debian',
    'ubuntu',
    'home',
  ]);
});

test('aliases, nominal distros, diversions and the backports quirk make the list of distros', () => {
  const aliased = distroOf({ 'dgit-distro.sec.alias-canon': 'debian-security' }, { name: 'sec' });
  expect(aliased).toMatchObject({ base: 'debian-security', nominal: 'debian' });
  expect(aliased.divertedTo('there').names).toEqual(['there', 'debian-security', 'debian']);
  expect([aliased.get('archive-query'), aliased.get('git-check')]).toEqual(['aptget:', 'url']);
  expect(distroOf({}, { suite: 'squeeze-backports-sloppy' }).names).toEqual(['debian-backports', 'debian']);
  expect(distroOf({}, { suite: 'bookworm-backports' }).names).toEqual(['debian']);
  expect(() => distroOf({}, { name: 'a b' })).toThrow(configurationError);
});

test("a distro's built-in setting beats the user's default, and all names are tried for one distro first", () => {
  const distro = distroOf({ 'dgit.default.mirror': 'mine', 'dgit.default.a': '1', 'dgit-distro.debian.b': '2' });
  expect(distro.get('mirror')).toContain('debian');
  expect(distro.get('a', 'b')).toBe('2');
  expect(() => distro.require('missing')).toThrow(configurationError);
  expect(() => distro.oneOf('a', ['x'])).toThrow(configurationError);
  expect(distroOf({}, { name: 'test-dummy' }).get('archive-query-url')).toBe('file:///td/aq/');
});

test.each([
  [{}, {}, 'url'],
  [{}, { pushing: true }, 'ssh-cmd'],
  [{}, { newPackage: true }, 'ssh-cmd'],
  [{ 'dgit-distro.debian.new-private-pushers': 'off' }, { newPackage: true }, 'url'],
  [{ 'dgit.default.readonly': 'f' }, {}, 'ssh-cmd'],
  [{ 'dgit.default.readonly': 'a' }, {}, 'url'],
  [{ 'dgit.default.readonly': 'true' }, { newPackage: true }, 'url'],
])('with %j and %j, git-check is %s', (settings, choice, method) => {
  const distro = distroOf(settings, choice);
  expect([distro.get('git-check'), distro.forReading().get('git-check')]).toEqual([method, 'url']);
});

test('program options come from the defaults, then the settings, then the command line', () => {
  const settings = {
    'dgit.default.opts-sbuild': '-a',
    'dgit-distro.debian/push.opts-sbuild': '-b',
    'dgit.default.cmd-sbuild': '/my sbuild',
    'dgit.default.cmd-pbuilder': 'doas pbuilder',
  };
  const edits = [
    { program: 'sbuild', action: 'add', value: '-c' },
    { program: 'sbuild', action: 'remove', value: '--no-source' },
  ] as const;
  const commands = programCommands(edits, [], distroOf(settings, { pushing: true }));
  expect(commands.get('sbuild')).toEqual(['/my sbuild', '--no-source-only-changes', '-a', '-b', '-c']);
  expect(commands.get('pbuilder')).toEqual(['doas', 'pbuilder']);
});

test('suite maps are lists of substitutions', () => {
  const map = (name: string, suite: string) => mapSuite(distroOf({}, { name }), 'aptget-suite-map', suite);
  expect(map('debian-security', 'buster-security')).toBe('buster/updates');
  expect(map('ubuntucloud', 'xenial:queens')).toBe('xenial-updates/queens');
  expect(map('ubuntucloud', 'xenial-proposed:queens')).toBe('xenial-proposed/queens');
  const custom = (program: string) =>
    mapSuite(distroOf({ 'dgit.default.aptget-suite-map': program }), 'aptget-suite-map', 'a-b-c');
  expect(custom('s/-/\\//g; s,^(a),${1}1\\1,')).toBe('a1a/b/c');
  for (const program of ['$_ = lc', 's/(/x/', 's/a/b/e']) expect(() => custom(program)).toThrow(configurationError);
});

test('numeric settings are checked', () => {
  expect(readLimits(configOf({ 'dgit-ts.limit.entries': '2k' })).entries).toBe(2048);
  expect(readLimits(configOf({ 'dgit-ts.limit.patch-size': '1g' }))['series-size']).toBe(2 ** 31);
  expect(readRetryPolicy(configOf({ 'dgit-ts.download-retries': '0' }))).toEqual({ retries: 0, timeoutSeconds: 30 });
  expect(() => readRetryPolicy(configOf({ 'dgit-ts.download-timeout': '0' }))).toThrow(configurationError);
  expect(() => readLimits(configOf({ 'dgit-ts.limit.entries': 'many' }))).toThrow(configurationError);
});
