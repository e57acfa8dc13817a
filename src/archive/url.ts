import { unescape } from 'node:querystring';

/** The path that a `file:` URL names, percent-decoded; undefined for other URLs. */
export function localPath(url: string): string | undefined {
  const path = /^file:(?:\/\/(?:localhost)?)?(\/.*)$/s.exec(url)?.[1];
  return path && unescape(path);
}

export function joinUrl(base: string, path: string): string {
  return `${base.replace(/(?<!\/)\/+$/, '')}/${path.replace(/^\/+/, '')}`;
}

/** For messages: a private archive's URL may hold a password. */
export function withoutPassword(url: string): string {
  return url.replace(/^([^/]*\/\/[^/:@]*):[^/]*@/, '$1@');
}

/** The directory of a source package in a pool, below its component. */
export function poolDirectory(source: string): string {
  return `${source.slice(0, source.startsWith('lib') ? 4 : 1)}/${source}`;
}

const LONGEST_PATH = 4095;

/** Whether a path from an archive stays below the mirror and needs no quoting in a URL. */
export function isPoolPath(path: string): boolean {
  return (
    path.length <= LONGEST_PATH && path.split('/').every((name) => /^[-+:_~0-9a-zA-Z][-+:.,=_~0-9a-zA-Z]*$/.test(name))
  );
}
