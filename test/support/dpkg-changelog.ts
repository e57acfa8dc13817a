import { parseChangelog } from '../../src/debian/changelog.ts';
import { trim, trimEnd } from '../../src/debian/text.ts';
import { decodeBytes, encodeBytes } from '../../src/system/bytes.ts';
import type { Sandbox } from './sandbox.ts';

// The library behind dpkg-parsechangelog, so that one process can read many changelogs.
const READER = `
use Dpkg::Changelog::Debian; use JSON::PP;
$/ = "\\0"; my @texts = <STDIN>; chomp @texts; $/ = "\\n";
print JSON::PP->new->latin1->encode([map {
  open my $file, '<', \\$_ or die;
  my $changelog = Dpkg::Changelog::Debian->new(verbose => 0);
  { local $_; $changelog->parse($file, 'text'); }
  [map { my $entry = $_; [map { "$entry->{$_}" } qw(Source Version Distribution Maintainer Date Changes)] }
    $changelog->format_range('rfc822', { all => 1 })]
} @texts]);`;

/** For each changelog, the fields of each entry whose version dpkg knows, trimmed as dpkg-parsechangelog prints them. */
export function entriesByDpkg(box: Sandbox, texts: string[]) {
  const input = texts.map((text) => `${text}\0`).join('');
  const changelogs: string[][][] = JSON.parse(
    encodeBytes(box.run(['perl', '-e', READER], { input })).toString('latin1'),
  );
  return changelogs.map((entries) =>
    entries
      .filter(([, version]) => version !== 'unknown')
      .map((fields) =>
        fields.map((field) => decodeBytes(Buffer.from(field, 'latin1')).split('\n').map(trimEnd).join('\n')).map(trim),
      ),
  );
}

export function entriesByUs(text: string) {
  return parseChangelog(text)
    .entries.filter(({ version }) => /^(\d+:)?\d/.test(version))
    .map((entry) => [
      entry.source,
      entry.version,
      entry.distribution,
      entry.maintainer ?? '',
      entry.date ?? '',
      entry.changes,
    ]);
}
