import { configurationError, type GitConfig } from '../../../config/git-config.ts';
import { loadConfig } from '../../../packaging/host.ts';
import { usageError } from '../../../system/error.ts';
import type { PushKind } from '../../../upload/rpush/channel.ts';
import type { Invocation } from '../../invocation.ts';
import { hostOf } from '../../requests.ts';

function configuredKind(invocation: Invocation, config: GitConfig): PushKind {
  const { command, reporter } = invocation;
  const key = [`dgit.default.${command}-subcmd`].find((own) => config.get(own)) ?? 'dgit.default.push-subcmd';
  const value = config.get(key);
  const advice = `say "dgit ${command}-source" or "dgit ${command}-built"`;
  if (value === 'source' || value === 'built') return value;
  if (value === 'reject') throw usageError(invocation, `${key} is "reject", so ${advice}`);
  if (value !== 'warn,built' && value !== 'built,warn') {
    throw configurationError(`${key} is "${value}"`, 'Set it to one of: source, built, warn,built, reject.');
  }
  reporter.warn(
    `"dgit ${command}" means "dgit ${command}-built" for now, but that may change; ${advice}, or set ${key}`,
  );
  return 'built';
}

/** Which kind of upload the command's name asks for. For plain `push` and `rpush`, the settings say. */
export async function pushKind(invocation: Invocation): Promise<PushKind> {
  const { command } = invocation;
  if (command.endsWith('-source')) return 'source';
  if (command.endsWith('-built')) return 'built';
  return configuredKind(invocation, await loadConfig(hostOf(invocation), command === 'push' ? 'repository' : 'global'));
}
