import type { Distro } from './distro.ts';
import { configurationError } from './git-config.ts';

const SUBSTITUTION = /\s*s([^\w\s\\])((?:\\.|(?!\1).)*)\1((?:\\.|(?!\1).)*)\1([gi]*)\s*(?:;\s*|$)/gy;

/** Applies a setting that holds Perl-style substitutions, such as `s#a#b#; s/c/d/`, to a suite's name. */
export function mapSuite(distro: Distro, setting: 'aptget-suite-map' | 'aptget-suite-rmap', suite: string): string {
  const program = distro.get(setting)?.trim() ?? '';
  const unusable = configurationError(
    `${distro.keyInUse(setting)} is "${program}", which is not a list of substitutions`,
    'Write it like: s#PATTERN#REPLACEMENT#; s#PATTERN#REPLACEMENT#',
  );
  const substitutions = [...program.matchAll(SUBSTITUTION)];
  if (substitutions.map(([text]) => text).join('') !== program) throw unusable;
  try {
    return substitutions.reduce((name, [, , pattern = '', replacement = '', flags]) => {
      const template = replacement.replace(/\$\{(\d)\}|\\(\d)/g, '$$0$1$2').replace(/\\(.)/g, '$1');
      return name.replace(new RegExp(pattern, flags), template);
    }, suite);
  } catch {
    throw unusable;
  }
}
