// The files that release tools usually put into a tarball. They are known by name alone, which proves nothing about
// their content. So the lists are narrow, and a file counts only if upstream's git has what it would be made from.
import { basename, dirname, join } from 'node:path';
import type { Tree } from '../../git/tree.ts';

export type Generator = 'autotools' | 'gettext' | 'Python' | 'Perl' | 'Cargo' | 'parser generators' | 'the release';

interface Rule {
  readonly generator: Generator;
  /** For the path, with a slash in front. */
  readonly file: RegExp;
  /** One of these must be in git, in the file's directory or one above it. `%` is the file's name less its suffix. */
  readonly sources: readonly string[];
}

const AUTOCONF = ['configure.ac', 'configure.in'];
const PYTHON = ['setup.py', 'setup.cfg', 'pyproject.toml'];

const RULES: readonly Rule[] = [
  { generator: 'autotools', file: /\/(?:configure|aclocal\.m4|config\.h\.?in|INSTALL)$/, sources: AUTOCONF },
  { generator: 'autotools', file: /\/(?:GNUm|M)akefile\.in$/, sources: ['%.am'] },
  {
    generator: 'autotools',
    file: /\/(?:ar-lib|compile|config\.(?:guess|sub)|depcomp|install-sh|ltmain\.sh|mdate-sh|missing|mkinstalldirs|py-compile|tap-driver\.sh|test-driver|texinfo\.tex|ylwrap)$/,
    sources: AUTOCONF,
  },
  { generator: 'autotools', file: /\/(?:libtool|ltoptions|ltsugar|ltversion|lt~obsolete)\.m4$/, sources: AUTOCONF },
  { generator: 'gettext', file: /\/(?:ABOUT-NLS|config\.rpath)$/, sources: AUTOCONF },
  {
    generator: 'gettext',
    file: /\/(?:gettext|host-cpu-c-abi|iconv|intlmacosx|lib-ld|lib-link|lib-prefix|nls|po|progtest)\.m4$/,
    sources: AUTOCONF,
  },
  { generator: 'gettext', file: /\.g?mo$/, sources: ['%.po'] },
  {
    generator: 'gettext',
    file: /\/(?:Makefile\.in\.in|Makevars\.template|Rules-quot|(?:bold)?quot\.sed|en@(?:bold)?quot\.header|insert-header\.s(?:in|ed)|remove-potcdate\.s(?:in|ed)|stamp-po|[^/]+\.pot)$/,
    sources: ['POTFILES.in'],
  },
  { generator: 'Python', file: /^\/(?:PKG-INFO|setup\.cfg)$/, sources: PYTHON },
  { generator: 'Python', file: /\.egg-info\/(?:PKG-INFO|(?:not-)?zip-safe|[^/]+\.txt)$/, sources: PYTHON },
  {
    generator: 'Perl',
    file: /^\/(?:META\.(?:json|yml)|MANIFEST|SIGNATURE)$/,
    sources: ['Makefile.PL', 'Build.PL', 'dist.ini'],
  },
  { generator: 'Cargo', file: /^\/(?:\.cargo_vcs_info\.json|Cargo\.toml\.orig|Cargo\.lock)$/, sources: ['Cargo.toml'] },
  { generator: 'parser generators', file: /\.(?:c|h|cc|hh)$/, sources: ['%.y', '%.l', '%.yy', '%.ll'] },
  { generator: 'the release', file: /^\/(?:\.tarball-version|\.version|ChangeLog)$/, sources: AUTOCONF },
];

/** The tool that usually adds a file at `path` to a release of `git`. */
export async function generatorOf(git: Tree, path: string): Promise<Generator | undefined> {
  const stem = basename(path).replace(/\.[^.]*$/, '');
  const above = ['', ...Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index))];
  for (const { generator, file, sources } of RULES) {
    if (!file.test(`/${path}`)) continue;
    // A source that shares the file's name lies right beside it.
    const places = sources.flatMap((name) =>
      name.startsWith('%') ? join(dirname(path), stem + name.slice(1)) : above.map((each) => join(each, name)),
    );
    for (const place of places) if (await git.entry(place)) return generator;
  }
  return undefined;
}
