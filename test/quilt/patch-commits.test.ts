import { expect, test } from 'vitest';
import { readCommit } from '../../src/git/commit.ts';
import { commitId } from '../../src/git/object.ts';
import { commitSeries } from '../../src/quilt/patch-commits.ts';
import { describePatch } from '../../src/quilt/patch-description.ts';
import { sandbox } from '../support/sandbox.ts';
import { changelogEntry, diff, SourcePackage } from '../support/source-package.ts';
import { recordingPatcher } from './patch-fixture.ts';

const FROM = 'From: Ann Other <ann@example.org>\n';
const DATED = 'Date: Wed, 11 Feb 2015 10:20:30 +0530\n';

/** By patch name. */
const HEADERS: Record<string, string> = {
  bare: '',
  '0001-numbered.patch': '\n\n',
  '0002.diff': 'Free text.\n\nMore of it.  \n\n',
  'topic/sub/03_x.diff.patch': 'Index: a/x\n====\n',
  './dotted': '',
  'twice//slashed': '',
  dep3: 'Description: short\n long one\n .\n long two\nAuthor: Dep Three <d3@example.org>\nLast-Update: 2020-01-01\n\nTrailing text\n\n',
  'dep3-dated': `Description: dated\nAuthor: "Q, R." <q@example.org>\n${DATED}\n`,
  'dep3-on-next-line': 'Description:\n the subject\n the rest\nAuthor:\n A <a@example.org>\n\n',
  'dep3-empty': 'Description:\nAuthor:\nOrigin:\n\n',
  'dep3-repeats':
    'Bug: 1\nAuthor: A <a@example.org>\nBug: 2\nAuthor: B <b@example.org>\nDescription: one\nDescription: two\nSubject: three\n\n',
  'dep3-two-authors': 'Author: A <a@example.org>, B <b@example.org>\n\n',
  'dep3-odd-brackets': 'Author: A <<a@example.org>> (x) <>\n\n',
  'dep3-spaced-address': 'Author: A < a at example.org >\n\n',
  'dep3-no-address': `Author: Nobody\n${DATED}\n`,
  'dep3-no-name': `Author: <a@example.org>\n${DATED}\n`,
  'dep3-indented': ' indented\n more\nDescription: late\n long\n\n',
  'dep3-tab': 'Description: one\n\ttwo\nAuthor: A <a@example.org>\n\n',
  'dep3-stars': 'Description: one\n a *** b\nAuthor: A <a@example.org>\n\n',
  'dep3-dots': 'Description: one  \n . \n ..\n  .\n .\n\n',
  'dep3-then-dashes': 'Description: one\nLast-Update: 2020-01-01\n---\n',
  'dep3-crlf': 'Description: one\r\n two\r\n .\r\nAuthor: A <a@example.org>\r\nBug: 1\r\n\r\ntext\r\n',
  'dep3-bare-return': 'Description: one\rBug: 1\n two\fthree\n\n',
  'dep3-latin1': 'Description: cr\udce8me\nAuthor: Ren\udce9 <r@example.org>\nBug: \udce2\udc82\n\ncaf\udce9\n',
  'dep3-bom': '\ufeffDescription: marked\nAuthor: \u00a0A\u00a0 <a@example.org>\n\n',
  'dep3-after-blank': '\nDescription: late\nAuthor: A <a@example.org>\n\n',
  dpatch: '#! /bin/sh /usr/share/dpatch/dpatch-run\n## DP: text\n\n@DPATCH@\n',
  commented: '# Description: hashed\n# Author: A <a@example.org>\n',
  'git-show': 'commit 1234567\nAuthor: A <a@example.org>\nDate:   Mon Feb 2 10:00:00 2015 +0100\n\n    Text\n\n',
  mail: `From 1234 Mon Sep 17 00:00:00 2001\n${FROM}${DATED}Subject: [PATCH 1/2] Folded\n over two lines\n\nBody.\n---\n x | 1 +\n\n`,
  'mail-with-fields': `${FROM}Subject: one\nOrigin: upstream\n more\nMIME-Version: 1.0\n\nBody.\n`,
  'mail-fields-first': `Origin: upstream\n${FROM}Subject: one\n\nBody.\n`,
  'mail-encoded': 'From: =?UTF-8?q?Zo=C3=AB?= =?ISO-8859-1?Q?_B=E9?= <z@example.org>\nSubject: =?utf-8?b?w6k=?= x\n\n',
  'mail-koi8': 'From: =?KOI8-R?Q?=F0?= <z@example.org>\nContent-Type: text/plain; charset=ISO-8859-1\n\ncaf\udce9\n',
  'mail-quoted-printable': `${FROM}Content-Transfer-Encoding: quoted-printable\n\na=3Db=\nc\n---\n`,
  'mail-base64': `${FROM}Content-Transfer-Encoding: base64\n\nVGV4dAo=\n---\n`,
  'mail-in-body': `${FROM}Subject: outer\n\nFrom: B <b@example.org>\nSubject: inner\n\nBody.\n`,
  'mail-in-body-cut': `${FROM}Subject: outer\n\nFrom: B <b@example.org>\n\nBody.\n---\n`,
  'mail-in-body-lines': 'Bug: 1\n\n[PATCH] a: b\nText\n',
  'mail-bare-address': 'From: bare@example.org\nSubject:\n\n',
  'mail-comment': 'From: c@example.org (Some One Jr.)\n\n',
  'mail-no-address': `From: Nobody\nAuthor: A <a@example.org>\n${DATED}\n`,
  'mail-empty-date': `${FROM}Date:\nSubject: a\u2028b\rc: d\n\n`,
  'mail-long-name': `From: ${'Long '.repeat(13)}<l@example.org>\n\n`,
  'mail-noncharacter': 'Subject: a\uffffb\n\n',
  'mail-no-zone': `${FROM}Date: 2015-02-11 10:20:30\n\n`,
  'mail-zone-name': `${FROM}Date: Mon Dec 21 22:54:04 CET 2015\n\n`,
};

/** git refuses these, which sends dgit down its slow path. */
const REFUSED: Record<string, string> = {
  'day-only': `${FROM}Date: 2021-02-03\n\n`,
  'day-in-words': `${FROM}Date: Wed, 11 Feb 2015\n\n`,
  'name-of-dots': 'Author: ... <a@example.org>\n\n',
  unnamed: '',
};

const INCOMPLETE = { unnamed: DATED, 'no-address': `Author: Nobody\n${DATED}`, 'no-name': 'Author: <a@example.org>\n' };

test.each([
  ['headers of every kind', HEADERS, 'Maintainer: Team, The. <team@example.org>'],
  ['headers that git refuses', REFUSED, 'Maintainer: "Team" <team@example.org>, B <b@example.org>'],
  ['a Maintainer field in lower case', INCOMPLETE, 'maintainer: Team <team@example.org>'],
])("the commits are those of Debian's dgit: %s", async (_, headers, maintainer) => {
  const box = sandbox();
  const source = new SourcePackage();
  source.debian.changelog = changelogEntry('1.0-1', { maintainer: 'Top Name Jr. <top@example.org>' });
  source.debian.control = String(source.debian.control).replace(/^Maintainer:.*/m, maintainer);
  const entries = Object.entries(headers);
  for (const [index, [name, header]] of entries.entries()) source.patch(name, header + diff(`f${index}`, null, 'x\n'));
  box.peer(box.init('tree'), 'import-dsc', source.write(box), 'peer');

  const repository = await box.repository('tree');
  const base = await readCommit(repository.objects, commitId(box.git('tree', 'rev-parse', `peer~${entries.length}`)));
  const tip = await commitSeries(recordingPatcher(repository), base.id, base.committer);
  await repository.objects.flushAll();
  const log = (commit: string) =>
    box.git('tree', 'log', '--date=raw', '--format=%an <%ae> %ad%n%cn <%ce> %cd%n%B', `${base.id}..${commit}`);
  expect(log(tip)).toBe(log('peer'));
  expect(tip).toBe(box.git('tree', 'rev-parse', 'peer'));
});

test.each([
  ['base64', 'Content-Transfer-Encoding: base64', 'AAAA is not encoded.\n'],
  ['a character set', 'Content-Type: text/plain; charset=us-ascii', 'Caf\u00e9.\n'],
])('a header that wrongly declares %s, which stops dgit, is read as plain text', async (_, declaration, body) => {
  const box = sandbox();
  const patcher = recordingPatcher(await box.repository(box.init('tree')));
  const content = Buffer.from(`${FROM}${declaration}\nSubject: plain\n\n${body}${diff('f', null, 'x\n')}`);
  expect(await describePatch(patcher, { name: 'p', content })).toMatchObject({
    author: 'Ann Other',
    subject: 'plain',
    body,
  });
});
