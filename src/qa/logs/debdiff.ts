export interface ListedEntry {
  /** With no leading slash. */
  readonly path: string;
  /** As in `-rwxr-xr-x root/root`, and then a link's target. */
  readonly attributes: string;
}

export interface FileChanges {
  readonly added: readonly ListedEntry[];
  readonly removed: readonly ListedEntry[];
}

/** Reads debdiff's lists for two .deb files. An entry whose mode, owner or target changed is in both. */
export function parseDebdiffLog(log: string): FileChanges {
  const section = (title: string): ListedEntry[] => {
    const lines = new RegExp(`^Files in ${title}\\n-+\\n((?:.+\\n?)*)`, 'm').exec(log)?.[1] ?? '';
    return Array.from(lines.matchAll(/^(\S{10}) +(\S+) +\.?\/(.*?)( (?:->|link to) .*)?$/gm), (match) => ({
      path: match[3] ?? '',
      attributes: `${match[1]} ${match[2]}${match[4] ?? ''}`,
    }));
  };
  return { added: section('second .deb but not in first'), removed: section('first .deb but not in second') };
}
