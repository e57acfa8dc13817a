// What gbp.conf says about `gbp dch`.
import { DEFAULT_ITEM_STYLE, type ItemStyle } from '../../debian/changelog-items.ts';
import type { Grouping } from '../../debian/changelog-writer.ts';
import { URGENCIES } from '../../debian/changelog.ts';
import { splitWords } from '../../debian/text.ts';
import { badGbpValue, type GbpConf } from '../../packaging/gbp-conf.ts';

export interface ChangelogSettings {
  readonly conf: GbpConf;
  readonly style: ItemStyle;
  readonly grouping: Grouping;
  /** Options for `git rev-list` that choose and order the commits. */
  readonly logOptions: readonly string[];
  readonly refusedLogOptions: readonly string[];
  readonly usesGitIdentity: boolean;
  /** For a new entry. */
  readonly urgency: string;
  /** With `%(version)s` for the version. */
  readonly commitMessage: string | undefined;
}

/** The file comes with the package, and others of git's options write files or run programs. */
const HARMLESS_LOG_OPTION =
  /^(?:--(?:(?:no-)?merges|first-parent|(?:topo|date|author-date)-order|invert-grep|all-match|regexp-ignore-case|(?:extended|perl)-regexp|fixed-strings|full-history|(?:author|committer|grep|since|after|(?:min|max)-parents)=.+)|-[iEFP])$/;

/** Python spells its flag for case, its named groups and its anchors otherwise. */
function fromPython(pattern: string): string {
  return pattern
    .replace(/^\(\?i\)/, '')
    .replace(/\(\?P<\w+>/g, '(')
    .replace(/\\./g, (escape) => ({ '\\A': '^', '\\Z': '$' })[escape] ?? escape);
}

export function readChangelogSettings(conf: GbpConf): ChangelogSettings {
  const text = (key: string): string | undefined => conf.get('dch', key) || undefined;
  const isOn = (key: string): boolean => conf.boolean('dch', key, true);
  const refusal = (key: string, wanted: string): Error =>
    badGbpValue(conf.setting('dch', key) ?? { key, value: '', file: 'gbp.conf' }, wanted);
  const matching = (key: string, pattern: RegExp, wanted: string): string | undefined => {
    const value = text(key);
    if (value === undefined || pattern.test(value)) return value;
    throw refusal(key, wanted);
  };
  const pattern = (key: string): string | undefined => {
    const source = text(key);
    try {
      return source && new RegExp(fromPython(source)).source;
    } catch {
      throw refusal(key, 'a regular expression that both Python and JavaScript can read');
    }
  };
  const ignored = pattern('ignore-regex');
  const ignoredFlags = text('ignore-regex')?.startsWith('(?i)') ? 'i' : '';
  const logOptions = splitWords(conf.get('dch', 'git-log') ?? '--no-merges');
  return {
    conf,
    style: {
      meta: isOn('meta'),
      bugKinds: pattern('meta-closes') ?? DEFAULT_ITEM_STYLE.bugKinds,
      bugNumber: pattern('meta-closes-bugnum'),
      full: conf.boolean('dch', 'full'),
      idLength: Number(matching('id-length', /^\d+$/, 'a number') ?? 0),
      ignoredLines: ignored ? new RegExp(`^(?:${ignored})`, ignoredFlags) : undefined,
    },
    grouping: isOn('multimaint') ? (isOn('multimaint-merge') ? 'merged' : 'consecutive') : 'none',
    logOptions: logOptions.filter((option) => HARMLESS_LOG_OPTION.test(option)),
    refusedLogOptions: logOptions.filter((option) => !HARMLESS_LOG_OPTION.test(option)),
    usesGitIdentity: conf.boolean('dch', 'git-author'),
    urgency:
      matching('urgency', new RegExp(`^(?:${URGENCIES.join('|')})$`, 'i'), `one of ${URGENCIES.join(', ')}`) ??
      'medium',
    commitMessage: text('commit-msg'),
  };
}
