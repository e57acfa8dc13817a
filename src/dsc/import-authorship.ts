import { enforceLimit } from '../config/limits.ts';
import {
  type ChangelogEntry,
  findTopEntry,
  firstUploadEntry,
  hasCrAlone,
  parseChangelog,
} from '../debian/changelog.ts';
import type { Dsc } from '../debian/dsc.ts';
import { findChangelogIdentity, importIdentity } from '../debian/identity.ts';
import { endsLinesInCrAlone } from '../debian/text.ts';
import { type Version, withoutRevision } from '../debian/version.ts';
import { resolvePath } from '../git/symlinks.ts';
import { isRegularFile } from '../git/tree-object.ts';
import type { Tree } from '../git/tree.ts';
import { decodeBytes } from '../system/bytes.ts';
import type { Importer } from './importer.ts';

/** What an import's commits take from the package's changelog. */
export interface Authorship {
  readonly version: Version;
  readonly changes: string;
  readonly identity: string;
  /** From the first upload of this upstream version, so that all its revisions share one orig commit. */
  readonly origIdentity: () => string;
}

/** Never fails for a damaged or missing changelog, which dpkg-source does not mind either; the .dsc fills the gaps. */
export async function readAuthorship({ reporter, limits }: Importer, dsc: Dsc, tree: Tree): Promise<Authorship> {
  const text = await readChangelogText(limits, tree);
  const changelog = parseChangelog(text);
  const top: ChangelogEntry | undefined = findTopEntry(changelog);
  const { identity, mended } = importIdentity(top, dsc.fields.get('Maintainer'));
  if (mended) {
    const fault = top
      ? `has no usable signer and date for ${top.version}`
      : 'is missing, or does not start with a readable entry';
    const cause = (top ? hasCrAlone(top) : endsLinesInCrAlone(text)) ? ', as it has lines that end in CR alone' : '';
    reporter.warn(`debian/changelog ${fault}${cause}; the import is credited to ${identity}`);
  }
  return {
    version: top?.version ?? dsc.version,
    // git cannot hold a NUL in a commit message.
    changes: top?.changes.replaceAll('\0', '') ?? `${dsc.source} (${dsc.version})`,
    identity,
    origIdentity() {
      const first = top && firstUploadEntry(changelog, withoutRevision(dsc.version));
      const found = first && findChangelogIdentity(first);
      if (!found && !mended)
        reporter.warn('debian/changelog has a broken entry; the orig is dated by the newest one instead');
      return found ?? identity;
    },
  };
}

async function readChangelogText(limits: Importer['limits'], tree: Tree): Promise<string> {
  const { entry } = await resolvePath(tree, 'debian/changelog');
  if (!entry || !isRegularFile(entry)) return '';
  const { size, content } = await tree.objects.readBlobWithin(entry.id, limits['control-size']);
  enforceLimit(limits, 'control-size', size, 'the size of debian/changelog');
  return content ? decodeBytes(content) : '';
}
