// A mirror lags behind the archive's index, so a listed file is looked for there and then in the fallback mirrors.
import { curlDownloader } from './curl.ts';
import type { FileLocation, PublishedSource, QueryContext } from './query.ts';
import { joinUrl } from './url.ts';

export function onFallbacks(context: QueryContext, path: string): FileLocation[] {
  return (context.fallbackMirrors ?? []).map((mirror) => ({
    url: joinUrl(mirror, path),
    downloader: curlDownloader(context),
  }));
}

/** Where the file at `path`, below the top of the distro's archive, may be. */
export function onMirrors(context: QueryContext, path: string): [FileLocation, ...FileLocation[]] {
  const url = joinUrl(context.distro.require('mirror'), path);
  return [{ url, downloader: curlDownloader(context) }, ...onFallbacks(context, path)];
}

/** Like `onMirrors`, for a .dsc, in the form that a listing has. */
export function dscOnMirrors(
  context: QueryContext,
  path: string,
): Pick<PublishedSource, 'dscUrl' | 'downloader' | 'fallbacks'> {
  const [{ url, downloader }, ...fallbacks] = onMirrors(context, path);
  return { dscUrl: url, downloader, fallbacks };
}

/** Where one of a source package's files may be. */
export function besideDsc({ dscUrl, downloader, fallbacks = [] }: PublishedSource, name: string): FileLocation[] {
  return [{ url: dscUrl, downloader }, ...fallbacks].map((dsc) => ({
    ...dsc,
    url: dsc.url.slice(0, dsc.url.lastIndexOf('/') + 1) + name,
  }));
}
