import { expect, test } from 'vitest';
import { readReleaseTables } from '../../src/config/suites.ts';
import { UBUNTU_MAINTAINER, withUbuntuMaintainer } from '../../src/debian/ubuntu-maintainer.ts';
import { derivedNumbering, nextVersion } from '../../src/debian/version-conventions.ts';
import type { Version } from '../../src/debian/version.ts';

const RELEASED = ['1.0', '1.0-1', '1.0-1kali1', '1.0-1+acme1', '1.0-1+deb12u1'];

test.each([
  ['1.0-1ubuntu3', '2-1ubuntu1'],
  ['1.0-1build1', '2-1ubuntu1'],
  ['1.0-1+acme10', '2-1+acme1'],
  ['1.0-1kali2', '2-1kali1'],
  ['1.0-1kali1+acme2', '2-1+acme1'],
  ['1.0-1+deb12u1+acme2', '2-1+acme1'],
  ['1.5-0pureos2', '2-1pureos1'],
  ['1.0-1+acme12u3', '2-1+acme12u1'],
  ['1.0-1+acme2~3.gbp0a1b2c', '2-1+acme1'],
  ['1.0-1~ppa3~ubuntu22.04.2', '2-1~ppa1~ubuntu22.04.1'],
  ['1.0-1~bpo22.04.2', '2-1~bpo22.04.1'],
  ['1.0+acme1', '2-1+acme1'],
  ...['1.0-2', '1.0-1.1', '1.0+nmu1', '1.0-2~exp1', '1.0+dfsg1-1', '1.1~rc1', '1.0+git20240101'].map((own) => [own]),
])('after %s, a merge of 2-1 is %s', (own, wanted) => {
  const numbering = derivedNumbering(own as Version, (stem) => RELEASED.includes(stem), readReleaseTables());
  expect(numbering && nextVersion('2-1' as Version, numbering)).toBe(wanted);
});

const [UBUNTU, ANN] = [`Maintainer: ${UBUNTU_MAINTAINER}\n`, 'Maintainer: Ann <ann@example.org>\n'];

test.each([
  [`${ANN}# why\nSection: misc\n`, `${UBUNTU}XSBC-Original-${ANN}# why\nSection: misc\n`],
  ['maintainer:\n Ann\n <ann@example.org>\n', `${UBUNTU}XSBC-Original-${ANN}`],
  [`XSBC-Original-Maintainer: Old <old@example.org>\n${ANN}`, `XSBC-Original-${ANN}${UBUNTU}`],
  ['Maintainer: Ubuntu MOTU Developers <ubuntu-motu@lists.ubuntu.com>\n', UBUNTU],
  ['Maintainer: A Team <team@lists.ubuntu.com>\n', 'Maintainer: A Team <team@lists.ubuntu.com>\n'],
  [ANN.replace('\n', '\r\n'), `${UBUNTU}XSBC-Original-${ANN}`.replaceAll('\n', '\r\n')],
])("Ubuntu's Maintainer, in %j", (before, after) => {
  expect(withUbuntuMaintainer(before)).toBe(after);
  expect(withUbuntuMaintainer(after)).toBe(after);
});
