// Each parser that reads what a stranger or an editor may have written, with what follows from its result.
import { Readable } from 'node:stream';
import { expect } from 'vitest';
import { AptConfig } from '../../src/archive/apt/apt-config.ts';
import { readMachineSources } from '../../src/archive/apt/sources-list.ts';
import { findStanzas, forEachStanza } from '../../src/archive/apt/stanzas.ts';
import { parseDgitField } from '../../src/archive/dgit-field.ts';
import { parseVcsGit } from '../../src/archive/vcs-git.ts';
import { GitConfig } from '../../src/config/git-config.ts';
import { DEFAULT_ITEM_STYLE, itemLines, ListedItems, readItems } from '../../src/debian/changelog-items.ts';
import { readOutline, withEntryOnTop } from '../../src/debian/changelog-outline.ts';
import { EntryWriter } from '../../src/debian/changelog-writer.ts';
import { findTopEntry, firstUploadEntry, formatChangelog, parseChangelog } from '../../src/debian/changelog.ts';
import { commitUrl, repositoriesInMetadata } from '../../src/debian/commit-url.ts';
import { formatControlFile, parseControlFile } from '../../src/debian/deb822.ts';
import { parseDep3 } from '../../src/debian/dep3.ts';
import { isBookkeeping, readPulledUpload, readTagMetadata } from '../../src/debian/dgit-marks.ts';
import { parseDsc } from '../../src/debian/dsc.ts';
import { importIdentity } from '../../src/debian/identity.ts';
import { parseOrigName } from '../../src/debian/names.ts';
import { nextVersion } from '../../src/debian/version-conventions.ts';
import { compareVersions, parseVersion } from '../../src/debian/version.ts';
import { parseSourceOptions, tarballOptions } from '../../src/dsc/build/source-options.ts';
import { NeedsGnuTar } from '../../src/dsc/tar/framing.ts';
import { readTarStream } from '../../src/dsc/tar/stream-reader.ts';
import { extractToRepository } from '../../src/dsc/tarball.ts';
import { parseIdent } from '../../src/git/ident.ts';
import { parseMail } from '../../src/git/mailinfo.ts';
import type { Repository } from '../../src/git/repository.ts';
import { Tree } from '../../src/git/tree.ts';
import { GbpConf } from '../../src/packaging/gbp-conf.ts';
import { parseCondition } from '../../src/qa/rebuild/where.ts';
import { checkPatch } from '../../src/quilt/applying/patch-checks.ts';
import { patchFailure } from '../../src/quilt/applying/patch-failure.ts';
import { mentionedPaths } from '../../src/quilt/applying/patch-names.ts';
import { parsePatch } from '../../src/quilt/applying/patch-parser.ts';
import { Doubt, planPatch } from '../../src/quilt/applying/patch-plan.ts';
import { forwardedState, getField, headerBody, setField } from '../../src/quilt/editing/header.ts';
import { joinPatch, splitPatch } from '../../src/quilt/editing/patch-text.ts';
import { mergeSeries } from '../../src/quilt/editing/series-merge.ts';
import { formatSeries, parseSeries, seriesNames } from '../../src/quilt/series.ts';
import { decodeBytes, encodeBytes } from '../../src/system/bytes.ts';
import { matchesGlob } from '../../src/system/glob.ts';
import { DEFAULT_LIMITS } from '../../src/system/limits.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { Channel } from '../../src/upload/rpush/channel.ts';
import { serveBuildHost } from '../../src/upload/rpush/initiator.ts';
import { parseTaints } from '../../src/upload/taints.ts';
import type { Sandbox } from '../support/sandbox.ts';
import { changelogEntry, DATE, diff, MAINTAINER, numbered } from '../support/source-package.ts';
import { directory, file, hardLink, MAGIC, pax, symlink, tar } from '../support/tar.ts';
import type { Format } from './mutations.ts';

export interface Surroundings {
  readonly box: Sandbox;
  readonly repository: Repository;
}

export interface Parser extends Format {
  readonly read: (input: Buffer, surroundings: Surroundings) => unknown;
}

const limits = DEFAULT_LIMITS;
const VERSION = parseVersion('1.0-2', 'the test');

/** In pieces of an awkward size. */
function streamOf(input: Buffer): Readable {
  const size = input.length > 10_000 ? 16_411 : 331;
  return Readable.from(
    Array.from({ length: input.length / size + 1 }, (_, i) => input.subarray(i * size, (i + 1) * size)),
  );
}

/** Not `toBe`, whose report of two long texts would take long to make. */
function expectSame(found: string, wanted: string): void {
  expect(found === wanted, 'the text comes back as it was').toBe(true);
}

const FILES = `Files:\n ${'0'.repeat(32)} 513 ex_1.0.orig.tar.gz\n ${'1'.repeat(32)} 9 ex_1.0-2.debian.tar.xz\n`;
const DSC = `Format: 3.0 (quilt)\nSource: ex\nVersion: 1:1.0-2\nVcs-Git: https://example.org/ex.git -b main [sub]\nDgit: ${'a'.repeat(40)} debian archive/debian/1.0-2 https://example.org/ex\n${FILES}`;
const signed = (text: string) =>
  `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n${text}\n-----BEGIN PGP SIGNATURE-----\n\nAAAA\n-----END PGP SIGNATURE-----\n`;
const CONTROL = `# Comment\nSource: ex\nMaintainer: ${MAINTAINER}\nBuild-Depends: a (>= 1),\n# off\n\tb\n\nPackage: ex\nVersion: 1\nDescription: short\n long\n .\n more\n`;
const DEB822_TOKENS = [
  'A: b\n',
  'A%: b\n',
  ' x\n',
  '- ',
  'Package: ex\n',
  '-----BEGIN PGP SIGNED MESSAGE-----\n',
  ' -b ',
];

const ITEMS = '  [ A Name ]\n  * One thing (Closes: #1, #2)\n    goes on.\n    - A part\n';
const CHANGELOG = `${changelogEntry('1.0-2', { suite: 'UNRELEASED' }).replace('  * R', `${ITEMS}  * R`)}\n${changelogEntry('1.0-1')}\n`;

const MAIL = `From 1 Mon Sep 17 00:00:00 2001\nFrom: =?UTF-8?q?J=C3=B6?= "x" (y) <j@example.org>\nDate: ${DATE}\nSubject: [PATCH] One\n more\nContent-Type: text/plain; charset=UTF-8\n\nFrom: ${MAINTAINER}\n\nBody.\n---\n f | 1 +\n\n`;
const DEP3 = `Description: Short\n Long.\n .\n More.\nAuthor: ${MAINTAINER}\nForwarded: not-needed\n\nText.\nIndex: a/f\n====================\n`;
const PATCHED = numbered(30);
const CHANGE = diff('f', PATCHED, PATCHED.replace(' 3\n', ' three\n').replace(' 30\n', ' thirty'));
const GIT_DIFFS = `diff --git a/f b/g\nold mode 100644\nnew mode 100755\nrename from f\nrename to g\ndiff --git a/d/n b/d/n\nnew file mode 100644\nindex 0000000..1111111\n${diff('d/n', null, 'new\n')}`;

/** Damage would otherwise end at the first header's checksum. */
function withTarChecksums(input: Buffer): Buffer {
  for (let at = 0; at + 512 <= input.length; at += 512) {
    const header = input.subarray(at, at + 512);
    if (!header.includes('ustar', 257)) continue;
    const sum = header.fill(' ', 148, 156).reduce((total, byte) => total + byte, 0);
    header.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
  }
  return input;
}
const tarSample = (...args: Parameters<typeof tar>) =>
  tar(...args)
    .toString('latin1')
    .replace(/\0{1024,}$/, '\0'.repeat(1024));

const block = (kind: string, text: string) => `file ${kind}\ndata-block ${text.length}\n${text}data-end\n`;
const CONVERSATION = [
  'dgit-remote-push-source-ready 7\nprogress 2\nhisupplementary-message 1\nx',
  block(
    'parsed-changelog',
    `Source: ex\nVersion: 1.0-2\nDistribution: sid\nMaintainer: ${MAINTAINER}\nDate: ${DATE}\n`,
  ),
  block('dsc', DSC) + block('changes', FILES),
  `param head ${'a'.repeat(40)}\nparam csuite sid\nparam splitbrain 0\npreviously refs/dgit/sid=${'b'.repeat(40)}\n`,
  'want signed-tag\nwant signed-dsc-changes\ncomplete\n',
].join('');

export const PARSERS: Record<string, Parser> = {
  bytes: {
    samples: [Buffer.from('aé€😀\n').toString('latin1')],
    tokens: ['\xed\xb2\x80', '\xc0\x80', '\xf4\x90\x80\x80', '\xe0\x80', '\xf0\x9f\x92\x80', '\x80'],
    read: (input) => expect(encodeBytes(decodeBytes(input)).equals(input)).toBe(true),
  },
  deb822: {
    samples: [CONTROL, DSC],
    tokens: DEB822_TOKENS,
    read(input) {
      const text = decodeBytes(input);
      const control = parseControlFile(text, 'control');
      expectSame(formatControlFile(control), text);
      for (const paragraph of control.paragraphs.slice(0, 3))
        expect(paragraph.without('Source').with('Version', '1\n2').get('version')).toBe('1\n2');
    },
  },
  dsc: {
    samples: [DSC, signed(DSC)],
    tokens: [...DEB822_TOKENS, '.orig', '.tar', '_'],
    read(input) {
      const dsc = parseDsc(input, 'ex.dsc');
      for (const { name } of dsc.files) parseOrigName(name);
      const vcs = parseVcsGit(dsc.fields);
      return [vcs && commitUrl(vcs.url, 'abc'), parseDgitField(dsc, new GitConfig([]))];
    },
  },
  index: {
    samples: [`Package: a\n${FILES}\nPackage: ex\nVersion: 1\n${FILES}\nPackage: ex\nVersion: 2\n`],
    tokens: DEB822_TOKENS,
    async read(input) {
      await findStanzas(streamOf(input), 'ex', limits, 'Sources');
      await forEachStanza(streamOf(input), { origin: 'Sources', limits, names: new Set() }, (each) =>
        each.get('Files'),
      );
    },
  },
  version: {
    samples: ['1:2.0~rc1+dfsg-3ubuntu1.2~bpo12+1', '1.0+nmu1'],
    tokens: ['~', 'ubuntu', '+deb12u', '00'],
    read(input) {
      const version = parseVersion(decodeBytes(input), 'the test');
      expect(compareVersions(version, VERSION) + compareVersions(VERSION, version)).toBe(0);
      return nextVersion(version, { kind: 'maintainer', vendor: 'debian' });
    },
  },
  changelog: {
    samples: [
      CHANGELOG,
      `${CHANGELOG}Mon Jan 1 10:00:00 UTC 1996  A <a@example.org>\n`,
      `${CHANGELOG}Changes from version 1 to 2:\n`,
      `${CHANGELOG}Changes for a-1:\n`,
      `${CHANGELOG}ex-1 Debian 1\n`,
      `${CHANGELOG}Mon Jan 1, 1996 A (a)\n`,
      `# x\nSome (other) words\n${CHANGELOG}`.replace('Some (', 'Some words ('),
    ],
    tokens: [' -- ', ' <', '> ', ' (', ' to ', '1996 ', '  * x\n', '  [ a ]\n', 'a (%) b;\n', 'urgency=', 'closes: #1'],
    read(input) {
      const text = decodeBytes(input);
      const changelog = parseChangelog(text);
      expectSame(formatChangelog(changelog), text);
      const top = findTopEntry(changelog);
      expect(parseIdent(importIdentity(top, MAINTAINER).identity).date).toMatch(/^\d+ [-+]\d{4}$/);
      firstUploadEntry(changelog, VERSION);
      readOutline(top?.text ?? '');
      withEntryOnTop(text, VERSION);
      const listed = new ListedItems();
      for (const item of readItems(top?.changes ?? '')) listed.add(item);
      const writer = new EntryWriter(text);
      expectSame(writer.text.replaceAll('\r', '').replace(/\s+/g, ''), text.replace(/\s+/g, ''));
      writer.setSuite('sid');
      writer.setUrgency('low');
      writer.sign(`Other <o@example.org>  ${DATE}`, 'none');
    },
  },
  series: {
    samples: ['# Fixes\na.patch\n\ndir/b.diff -p1 # why\n0\n#off.patch\nc\n'],
    tokens: ['../', ' #', 'p%\n', ' -p0', '\xff\xfe'],
    read(input) {
      const text = decodeBytes(input);
      const lines = parseSeries(text);
      expectSame(formatSeries(lines), text);
      // Merging costs the most for each line, and the smaller of the long inputs show how it grows.
      if (text.length < 50_000) mergeSeries(text, `${text}\nours\n`, `theirs\n${text}`);
      expectSame(seriesNames(text).join('\n'), lines.flatMap(({ name }) => name ?? []).join('\n'));
    },
  },
  patch: {
    samples: [CHANGE, DEP3 + CHANGE, MAIL + GIT_DIFFS, CHANGE.replaceAll('\n', '\r\n')],
    tokens: [
      '--- ',
      '+++ ',
      '@@ -1 +1 @@\n',
      '\\ No newline\n',
      'diff --git a/% b/%\n',
      '- ',
      'd/',
      'Index: x\n',
      '+x\n',
      '\\"',
    ],
    async read(content, { repository }) {
      mentionedPaths(content);
      const patch = { name: 'p', content };
      expectSame(joinPatch(splitPatch(patch)), decodeBytes(content));
      const tree = new Tree(repository.objects);
      await tree.writeFile('f', Buffer.from(PATCHED));
      const checked = await checkPatch(
        { repository, reporter: silentReporter, limits },
        tree,
        parsePatch(patch),
        'quilt',
      );
      const plan = await planPatch(tree, checked, 'quilt', (id) => repository.objects.read(id, 'blob'));
      if (plan instanceof Doubt) throw await patchFailure(tree, checked, 'patching file f\nHunk #1 FAILED at 1.', plan);
    },
  },
  'patch header': {
    samples: [MAIL, DEP3],
    tokens: ['=?utf-8?q?', '?= ', '=41', 'Subject: ', 'Content-Type: %\n', ' x\n', 'A%: b\n', ' .\n'],
    read(input) {
      const header = decodeBytes(input);
      parseMail(`${input.toString('latin1')}x`);
      parseDep3(input);
      return [
        getField(header, 'Author'),
        forwardedState(header),
        headerBody(header, 'Short'),
        setField(header, 'Bug', 'x'),
      ];
    },
  },
  'commit and tag message': {
    samples: [
      `ex release 1.0 for sid (sid) [dgit]\n\nCloses: #1, 2 and #3\nThanks: A\nGbp-Dch: Full\n[dgit distro=a --quilt=gbp]\n`,
    ],
    tokens: ['[dgit ', 'Closes: #%\n', 'and', ' #1'],
    read(input) {
      const message = decodeBytes(input);
      return [
        readTagMetadata(message),
        isBookkeeping(message),
        readPulledUpload(message),
        itemLines('a', message, DEFAULT_ITEM_STYLE),
      ];
    },
  },
  'gbp.conf': {
    samples: [
      `[DEFAULT]\n# a\npristine-tar = True # b\n\n[import-orig]\nfilter: ['a', r"b\\c",\n  'd' 'e']\nmerge = auto\n`,
    ],
    tokens: ['[a%]\n', 'k% = v\n', "'a',", "\\'", '  x\n'],
    read(input) {
      const conf = new GbpConf([decodeBytes(input)]);
      return [
        conf.list('import-orig', 'filter'),
        conf.boolean('pq', 'pristine-tar'),
        conf.tristate('import-orig', 'merge'),
      ];
    },
  },
  'source options and upstream metadata': {
    samples: [
      '# a\ncompression = "xz"\n--tar-ignore=*.[oa]\n-z9\n',
      'Repository: https://example.org/a/b.git\nRepository-Browse: "git@example.org:a/b"\n',
    ],
    tokens: ['--', '[a]', '.git'],
    read(input) {
      const text = decodeBytes(input);
      return [
        tarballOptions(parseSourceOptions(text)),
        repositoriesInMetadata(text).map((url) => commitUrl(url, 'abc')),
      ];
    },
  },
  glob: {
    samples: ['*/a?[b-d]*[!.o]*.c'],
    tokens: ['*a', '?', '[z-a]', '[!', '^'],
    read: (input) => matchesGlob(decodeBytes(input), 'a'.repeat(200)),
  },
  'sources list': {
    samples: [
      '# a\ndeb [signed-by=/k arch=a,b] "http://example.org/a b" sid main contrib # c\ndeb-src file:/a%20b ./\n',
      'Types: deb\nURIs: http://example.org/$(ARCH)\nSuites: sid\nComponents: main\nSigned-By: /k\n\nEnabled: no\n',
    ],
    tokens: ['a=b ', '%2', 'deb a b c%\n', '$(ARCH)'],
    read(input, { box }) {
      const path = box.write(input.includes('URIs') ? 'a.sources' : 'a.list', input);
      return readMachineSources(new AptConfig(`Dir::Etc::sourcelist "${path}";\n`));
    },
  },
  tar: {
    samples: [
      tarSample([directory('a'), file('a/f', 'text\n'), symlink('a/l', 'f'), hardLink('a/h', 'a/f')]),
      tarSample([pax({ comment: 'x' }, 'g'), pax({ path: 'a/é', mtime: '1.5' }), file('a/f', '')], MAGIC.ustar),
      tarSample([file(`a/${'long/'.repeat(30)}f`, 'x')]),
    ],
    tokens: ['x', 'g', 'L', 'K', 'S', '5', '7777777', '\x80', '../', '11 size=12\n', '\0'.repeat(512)],
    read: (input, { repository }) =>
      extractToRepository({ repository, reporter: silentReporter, limits, vendors: [] }, 'a.tar', (extraction, blobs) =>
        readTarStream(streamOf(withTarChecksums(input)), extraction, blobs),
      ).catch((error: unknown) => {
        // That is an answer too.
        if (!(error instanceof NeedsGnuTar)) throw error;
      }),
  },
  rpush: {
    samples: [CONVERSATION],
    tokens: [
      'data-block 0\n',
      'data-end\n',
      'param a% b\n',
      `previously tags/%=${'b'.repeat(40)}\n`,
      'want signed-tag\n',
      'file buildinfo\n',
    ],
    read(input) {
      const signedFile = { name: 'f', content: Buffer.from('signed') };
      const upload = { tags: { archive: signedFile }, files: { dsc: signedFile, changes: signedFile, buildinfos: [] } };
      const initiator = { kind: 'source', reporter: silentReporter, sign: async () => upload, noteAdvice() {} };
      return serveBuildHost(new Channel(streamOf(input), () => {}), initiator as never);
    },
  },
  'rpush reply': {
    samples: ['data-block 2\nabdata-block 1\ncdata-end\ndata-end\nfiles-end\n'],
    tokens: ['data-block 0\n', 'data-block 1\nx', 'data-end\n'],
    read: (input) => new Channel(streamOf(input), () => {}).readFiles(),
  },
  "server's taints": {
    samples: [`[{"gitobjid":"${'a'.repeat(40)}","comment":"x","time":1,"gitobjtype":"commit","overrides":["--a"]}]\n`],
    tokens: ['null', '{}', '{"a":', '[]'],
    read: (input) => parseTaints(input.toString()),
  },
  'rebuild condition': {
    samples: ['(Section = libs or not Build-Depends ~ "a b") and Version >= 1.0'],
    tokens: ['not ', ' and ', ' or ', '~'],
    read: (input) => parseCondition([input.toString()]),
  },
};
