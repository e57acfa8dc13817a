import { expect, test } from 'vitest';
import { builtInConfig, fallbackMirrors } from '../../src/config/built-in.ts';
import { Distro, refuseUnsupported } from '../../src/config/distro.ts';
import { configSource, GitConfig } from '../../src/config/git-config.ts';
import { distroOfSuite } from '../../src/config/suites.ts';
import { sandbox } from '../support/sandbox.ts';

const configOf = (settings: Record<string, string> = {}) =>
  new GitConfig([configSource('test', Object.entries(settings)), builtInConfig()]);

const INCOMING = 'https://incoming.debian.org/debian-buildd/';
const [OWN, DEBIAN] = ['file:///own', 'dgit-distro.debian'];

test.each<[Record<string, string>, string, string[]]>([
  [{}, 'debian', [INCOMING]],
  [{ [`${DEBIAN}.mirror`]: OWN }, 'debian', [INCOMING]],
  [{ [`${DEBIAN}.archive-query`]: 'aptget:' }, 'debian', []],
  [{ [`${DEBIAN}.archive-query-url`]: OWN }, 'debian', []],
  [{}, 'debian-security', []],
  [{}, 'ubuntu', []],
  [{ 'dgit-distro.ours.nominal-distro': 'debian', 'dgit-distro.ours.archive-query-url': OWN }, 'ours', []],
  [{ [`${DEBIAN}.mirror-fallback`]: '', 'dgit.default.mirror-fallback': OWN }, 'debian', []],
  [{ [`${DEBIAN}.mirror-fallback`]: OWN }, 'debian', [OWN]],
  [{ [`${DEBIAN}.archive-query`]: 'aptget:', [`${DEBIAN}.mirror-fallback`]: INCOMING }, 'debian', [INCOMING]],
  [{ [`${DEBIAN}.archive-query`]: 'aptget:', 'dgit.default.mirror-fallback': OWN }, 'debian', [OWN]],
  [{ 'dgit.default.mirror-fallback': OWN }, 'debian', [INCOMING, OWN]],
])("Debian's fallback goes with Debian's query, and the user's with any: %j for %s", (settings, name, expected) => {
  expect(fallbackMirrors(new Distro(configOf(settings), { suite: 'sid', name }))).toEqual(expected);
});

test("experimental is Debian's whichever table lists it, but the user's settings weigh as for any suite", () => {
  const box = sandbox();
  const distro = (settings = {}) =>
    distroOfSuite(configOf({ 'dgit.default.distro': 'home', ...settings }), 'experimental', box.path('tables'));
  expect(distro()).toBe('home');
  box.write('tables/devuan.csv', 'version,codename,series\n,Experimental,experimental\n');
  expect(distro()).toBe('debian');
  box.write('tables/debian.csv', 'version,codename,series\n,Experimental,experimental\n');
  expect(distro()).toBe('debian');
  expect(distro({ 'dgit-suite.*.distro': 'all' })).toBe('all');
  expect(distro({ 'dgit-suite.*.distro': 'all', 'dgit-suite.experimental.distro': 'devuan' })).toBe('devuan');
});

test("Debian's security suites can be read but not pushed to", () => {
  const check = (pushing: boolean, settings = {}) =>
    refuseUnsupported(new Distro(configOf(settings), { suite: 'trixie-security', pushing }));
  expect(() => check(false)).not.toThrow();
  expect(() => check(true)).toThrow(/cannot push to the suite trixie-security .*embargoed/);
  expect(() => check(true, { 'dgit-distro.debian-security/push.unsupported-error': '' })).not.toThrow();
});
