// The names and headers of patches that stand for many commits.
import type { ChangelogEntry } from '../../debian/changelog.ts';
import { ownCommitMark } from '../../debian/dgit-marks.ts';
import { withPlainGit } from '../../git/plain-git.ts';
import { decodeBytes } from '../../system/bytes.ts';
import type { QuiltPackage } from '../quilt-package.ts';
import { defuse, parseSignature, type PatchDescription } from './describe-commit.ts';

export const SINGLE_PATCH = 'dgit-changes';
export const GITIGNORE_PATCH = 'auto-gitignore';

export async function describeSmash({ patcher, head, entry }: QuiltPackage, time?: string): Promise<PatchDescription> {
  const plain = ['--pretty=medium', '--date=default', '--no-color', '--no-decorate', '--no-show-signature'];
  const { stdout } = await withPlainGit(patcher.repository, (git) =>
    // The log of a shallow clone ends early, with an error.
    git(['log', '-n3', ...plain, '--no-abbrev-commit', '--encoding=UTF-8', head.id, '--'], { allow: [128] }),
  );
  return {
    name: `auto-${entry.version}-${head.id}-${time ?? parseSignature(head.committer).seconds}`,
    header:
      `From: ${entry.maintainer ?? ''}\nSubject: Automatically generated patch (${entry.version})\n\n` +
      `Last (up to) 3 git changes, FYI:\n\n${defuse(decodeBytes(stdout))}---\n\n`,
  };
}

export function describeSingle({ source }: ChangelogEntry): PatchDescription {
  const header = [
    'From: ',
    'Subject: Debian changes',
    '',
    `This one patch holds every change that Debian makes to upstream's ${source}.`,
    'It is written afresh from git for each upload, so do not edit it.',
    '',
    'The separate changes, with their authors and reasons, are git commits:',
    '',
    `    dgit clone ${source}`,
    `    git -C ${source} log -- . ':!debian'`,
    '',
    '---',
    '',
    '',
  ];
  return { name: SINGLE_PATCH, header: header.join('\n') };
}

export function describeGitignore(): PatchDescription {
  const header = [
    'Subject: Update .gitignore from Debian packaging branch',
    '',
    "The maintainer's git branch has its own versions of upstream's .gitignore",
    'files.  This generated patch gives the source package the same ones.',
    '',
    `${ownCommitMark('update-gitignore')}---`,
    '',
  ];
  return { name: GITIGNORE_PATCH, header: header.join('\n') };
}
