import { isDistroName } from '../debian/names.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';
import { usersOwnValue } from './built-in.ts';
import { configurationError, type GitConfig, parseBoolean } from './git-config.ts';
import { distroOfSuite } from './suites.ts';

const UNSUPPORTED_ERROR = 'unsupported-error';

export interface DistroChoice {
  /** As the user or the changelog gave it. */
  readonly suite: string;
  /** From `-d`, or from a Dgit field. */
  readonly name?: string;
  /** Whether to use the `/push` settings even where `readonly` is `auto`. */
  readonly pushing?: boolean;
  /** `--new`: only a pusher may be able to see a new package's repository. */
  readonly newPackage?: boolean;
}

/** The settings for one suite of one distro: `dgit-distro.X.KEY` for each X in turn, then `dgit.default.KEY`. */
export class Distro {
  readonly config: GitConfig;
  readonly choice: DistroChoice;
  /** Names the settings, and the repository to restricted ssh servers. */
  readonly base: string;
  /** Appears in tags and in the Dgit field. */
  readonly nominal: string;
  /** The distros whose settings apply, the strongest first, without their `/push` variants. */
  readonly names: readonly string[];
  /** Whether the `/push` settings apply. */
  readonly pushing: boolean;
  readonly #diversion: string | undefined;

  constructor(config: GitConfig, choice: DistroChoice, variant: { diversion?: string; pushing?: boolean } = {}) {
    this.config = config;
    this.choice = choice;
    this.#diversion = variant.diversion;
    const named = choice.name ?? distroOfSuite(config, choice.suite);
    this.base = config.get(`dgit-distro.${named}.alias-canon`) ?? named;
    this.nominal = config.get(`dgit-distro.${this.base}.nominal-distro`) ?? this.base;
    if (!isDistroName(this.nominal)) {
      throw configurationError(
        `"${this.nominal}" is not a valid distro name`,
        'Use only letters, digits and + - . in it.',
      );
    }
    const backports = this.#isBackportsSuite() ? `${this.base}-backports` : undefined;
    this.names = [...new Set([variant.diversion, backports, this.base, this.nominal])].filter(
      (name) => name !== undefined,
    );
    // What decides on the /push settings is itself read without them.
    this.pushing = false;
    this.pushing = variant.pushing ?? (choice.pushing === true || this.readonly === false || this.#isPrivatelyNew());
  }

  /** The `readonly` setting; undefined for `auto`. */
  get readonly(): boolean | undefined {
    const value = this.get('readonly') ?? 'auto';
    return /^a(?:uto)?$/.test(value) ? undefined : parseBoolean(this.keyInUse('readonly'), value);
  }

  /** The settings that anyone may use, as for the URL in a Dgit field. */
  forReading(): Distro {
    return new Distro(this.config, this.choice, { diversion: this.#diversion, pushing: false });
  }

  /** The settings after the git server has sent us elsewhere. */
  divertedTo(diversion: string): Distro {
    return new Distro(this.config, this.choice, { diversion, pushing: this.pushing });
  }

  /** A setting's value. Where it has several names, all are tried for one distro before the next. */
  get(...names: string[]): string | undefined {
    for (const key of this.#keys(names)) {
      const value = this.config.get(key);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  /** A setting's value as if there were no built-in ones. */
  getUsersOwn(name: string): string | undefined {
    return this.#keys([name])
      .map((key) => usersOwnValue(this.config, key))
      .find((value) => value !== undefined);
  }

  require(name: string, ...otherNames: string[]): string {
    const value = this.get(name, ...otherNames);
    if (value !== undefined) return value;
    throw configurationError(
      `the setting ${name} is missing for the distro ${this.base} (suite ${this.choice.suite})`,
      `Set it: ${command`git config --global ${this.keyFor(name)} VALUE`}`,
    );
  }

  boolean(name: string, fallback: boolean): boolean {
    const value = this.get(name);
    return value === undefined ? fallback : parseBoolean(this.keyInUse(name), value);
  }

  /** A setting that must be one of `choices`, if it is set. */
  oneOf<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const value = this.get(name);
    const choice = choices.find((known) => known === value);
    if (value === undefined || choice !== undefined) return choice;
    throw configurationError(
      `the setting ${name} is "${value}" for the distro ${this.base}`,
      `Set ${this.keyInUse(name)} to one of: ${choices.join(', ')}.`,
    );
  }

  /** The values of a setting that accumulates, the most general first. */
  getAll(name: string): string[] {
    return this.#keys([name])
      .toReversed()
      .flatMap((key) => this.config.getAll(key));
  }

  /** The key to blame for a bad value: the one that the value comes from, or else the distro's own. */
  keyInUse(name: string): string {
    return this.#keys([name]).find((key) => this.config.get(key) !== undefined) ?? this.keyFor(name);
  }

  /** The key to name when telling the user what to set. */
  keyFor(name: string): string {
    return `dgit-distro.${this.base}.${name}`;
  }

  #keys(names: readonly string[]): string[] {
    const distros = this.names.flatMap((distro) => (this.pushing ? [`${distro}/push`, distro] : [distro]));
    return [...distros.map((distro) => `dgit-distro.${distro}`), 'dgit.default'].flatMap((prefix) =>
      names.map((name) => `${prefix}.${name}`),
    );
  }

  #isPrivatelyNew(): boolean {
    return this.choice.newPackage === true && this.readonly !== true && this.boolean('new-private-pushers', false);
  }

  #isBackportsSuite(): boolean {
    const quirk = this.config.get(`dgit-distro.${this.base}.backports-quirk`);
    if (quirk === undefined) return false;
    const pattern = quirk.replace(
      /\W/g,
      (sign) => ({ '*': '.*', '%': '[-0-9a-z_]+', '(': '', ')': '' })[sign] ?? `\\${sign}`,
    );
    return new RegExp(`^${pattern}$`).test(this.choice.suite);
  }
}

/** Refuses a distro whose settings say that it must not be used. An empty value lifts a weaker setting's refusal. */
export function refuseUnsupported(distro: Distro): void {
  const reason = distro.get(UNSUPPORTED_ERROR);
  if (!reason) return;
  const access = distro.pushing ? 'push to' : 'use';
  throw new DgitError(`cannot ${access} the suite ${distro.choice.suite} of the distro ${distro.base}: ${reason}`, {
    hint:
      `The setting ${distro.keyInUse(UNSUPPORTED_ERROR)} forbids it. Follow that distro's own procedure.\n` +
      "If the suite is another distro's, name that with -d DISTRO.",
  });
}
