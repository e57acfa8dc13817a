import type { Redis } from 'ioredis';
import { withoutPassword } from '../../../archive/url.ts';
import { DgitError, errorMessage } from '../../../system/error.ts';
import type { Reporter } from '../../../system/reporter.ts';

/** Every key of ours starts with this. The number is the version of all that we keep in Redis. */
export const PREFIX = 'dgit-rebuild-1';

export interface Connection {
  readonly redis: Redis;
  readonly bullmq: typeof import('bullmq');
  /** For BullMQ's constructors. */
  readonly options: { readonly connection: Redis; readonly prefix: string };
}

const CONNECT_TIMEOUT_MS = 15_000;

function checkUrl(url: string): void {
  if (/^rediss?:\/\/(?:[^/]*@)?[^/@:][^/@]*(?:\/\d*)?$/.test(url) && URL.canParse(url)) return;
  throw new DgitError(`"${withoutPassword(url)}" is not the address of a Redis server`, {
    kind: 'usage',
    hint: 'It is like redis://HOST:PORT, or rediss://USER@HOST:PORT/DATABASE for TLS.',
  });
}

/** Fails at once if the server cannot be reached. After that it waits out any outage, and says so. */
export async function connect(url: string, password: string | undefined, reporter: Reporter): Promise<Connection> {
  checkUrl(url);
  const [{ Redis }, bullmq] = await Promise.all([import('ioredis'), import('bullmq')]);
  const [address, shown] = [new URL(url), withoutPassword(url)];
  if (password && !address.password) address.password = encodeURIComponent(password);
  let state: 'starting' | 'up' | 'down' = 'starting';
  let fault: unknown;
  const redis = new Redis(address.href, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    keepAlive: 15_000,
    retryStrategy: (tries) => (state === 'starting' ? null : Math.min(tries * 200, 3000)),
  });
  redis.setMaxListeners(0);
  redis.on('error', (error) => (fault ??= error));
  const timer = setTimeout(() => {
    fault ??= 'it does not answer';
    redis.disconnect();
  }, CONNECT_TIMEOUT_MS);
  try {
    await redis.connect();
    await redis.ping();
    // Such as a database that the server does not have.
    if (fault !== undefined) throw fault;
  } catch (error) {
    redis.disconnect();
    throw new DgitError(`cannot use the Redis server at ${shown}: ${errorMessage(fault ?? error)}`, {
      hint: 'Check that redis-server is running there. Its password goes in the variable REDISCLI_AUTH.',
    });
  } finally {
    clearTimeout(timer);
  }
  state = 'up';
  redis.on('reconnecting', () => {
    if (state === 'up') reporter.warn(`lost the Redis server at ${shown}; waiting for it`);
    state = 'down';
  });
  redis.on('ready', () => {
    reporter.info(`the Redis server at ${shown} is back`);
    state = 'up';
  });
  return { redis, bullmq, options: { connection: redis, prefix: PREFIX } };
}
