// The signing host's side of rpush. The build host is not trusted: it can have one upload signed, once, and only
// texts that we compose or have checked. Nothing that it sends is used as a path, an option or a line of a tag unchecked.
import { parseChangelog, topEntry } from '../../debian/changelog.ts';
import { parseDsc } from '../../debian/dsc.ts';
import { fileStem, isSuiteName } from '../../debian/names.ts';
import { commitId, isCommitId, isObjectId, type ObjectId } from '../../git/object.ts';
import { decodeBytes } from '../../system/bytes.ts';
import type { Reporter } from '../../system/reporter.ts';
import { type ControlFile, fieldsOf, filesListedIn } from '../control-files.ts';
import { type Release, releaseOf } from '../release.ts';
import type { SignedUpload, SigningRequest } from '../signing/signer.ts';
import { type Channel, greeting, PROTOCOL_VERSIONS, protocolViolation, type PushKind } from './channel.ts';

/** The quilt mode is only what the build host claims, if it says. */
export type RemoteRequest = Omit<SigningRequest, 'quiltMode'> & { readonly quiltMode: string | undefined };

const FILE_KINDS = ['parsed-changelog', 'dsc', 'changes'];
const MOST_BUILDINFOS = 32;
const MOST_PARAMS = 64;
const MOST_REFS = 10_000;

/** What the build host has sent so far. */
class Submission {
  readonly #files = new Map<string, Buffer>();
  readonly #params = new Map<string, string>();
  readonly #buildinfos: ControlFile[] = [];
  readonly #previously = new Map<string, ObjectId>();

  addFile(kind: string, content: Buffer): void {
    if (kind === 'buildinfo') {
      if (this.#buildinfos.length >= MOST_BUILDINFOS) throw protocolViolation('there are too many .buildinfo files');
      this.#buildinfos.push({ name: this.#param('buildinfo-filename', () => true), content });
    } else if (!FILE_KINDS.includes(kind) || this.#files.has(kind)) {
      throw protocolViolation(`the file "${kind}" is unknown, or was sent twice`);
    } else {
      this.#files.set(kind, content);
    }
  }

  addParam(text: string): void {
    const [, name, value = ''] = /^(\S+) (.*)$/.exec(text) ?? [];
    if (name === undefined || this.#params.size >= MOST_PARAMS) throw protocolViolation(`unexpected "param ${text}"`);
    this.#params.set(name, value);
  }

  addPreviously(text: string): void {
    const [, ref, id = ''] =
      /^(?:refs\/)?((?:tags|heads|dgit|dgit-rewrite)\/[^\0- \x7f~^:?*[\]\\]+)=(\w+)$/.exec(text) ?? [];
    if (ref === undefined || !isObjectId(id)) throw protocolViolation(`unexpected "previously ${text}"`);
    if (this.#previously.set(ref, id).size > MOST_REFS)
      throw protocolViolation(`the list of refs is over the limit of ${MOST_REFS}`);
  }

  request(protocol: number): RemoteRequest {
    const release = this.#release();
    const stem = fileStem(release.source, release.version);
    const dsc = { name: `${stem}.dsc`, content: this.#file('dsc') };
    const changes = { name: `${stem}_dgit.changes`, content: this.#file('changes') };
    this.#checkBuildinfoNames(release, changes);
    const split = this.#params.has('maint-view');
    if (protocol >= 6) this.#param('splitbrain', (value) => value === (split ? '1' : '0'));
    if (protocol === 4) this.#param('tagformat', (value) => value === 'new');
    return {
      release,
      canonicalSuite: this.#param('csuite', isSuiteName),
      commit: commitId(this.#param('head', isCommitId)),
      maintainerView: split ? commitId(this.#param('maint-view', isCommitId)) : undefined,
      format: parseDsc(dsc.content, dsc.name).format,
      quiltMode: this.#params.get('quilt-mode'),
      previously: this.#previously,
      makesDep14Tag: protocol < 7 || this.#params.get('dep14tag') !== '0',
      files: { dsc, changes, buildinfos: this.#buildinfos },
    };
  }

  /** The fields go through the changelog parser, so they are held to the same syntax as in a local push. */
  #release(): Release {
    const origin = "the build host's changelog";
    const fields = fieldsOf({ name: origin, content: this.#file('parsed-changelog') });
    const [source, version, suite, maintainer, date] = ['Source', 'Version', 'Distribution', 'Maintainer', 'Date'].map(
      (name) => {
        const value = fields.require(name, origin);
        if (/[\0-\x1f]/.test(value)) throw protocolViolation(`${name} in ${origin} is not one line of text`);
        return value;
      },
    );
    const text = `${source} (${version}) ${suite}; urgency=medium\n\n  * .\n\n -- ${maintainer}  ${date}\n`;
    return releaseOf(topEntry(parseChangelog(text), origin));
  }

  #checkBuildinfoNames({ source }: Release, changes: ControlFile): void {
    const listed = filesListedIn(changes).flatMap(({ name }) => (name.endsWith('.buildinfo') ? [name] : []));
    const sent = this.#buildinfos.map(({ name }) => name);
    if (listed.sort().join('/') !== sent.sort().join('/') || listed.length !== sent.length) {
      throw protocolViolation('the .buildinfo files are not those that the .changes lists');
    }
    const foreign = sent.find((name) => !name.startsWith(`${source}_`));
    if (foreign) throw protocolViolation(`${foreign} is not named after the package ${source}`);
  }

  #file(kind: string): Buffer {
    const content = this.#files.get(kind);
    if (!content) throw protocolViolation(`the file "${kind}" was not sent`);
    return content;
  }

  #param(name: string, isValid: (value: string) => boolean): string {
    const value = this.#params.get(name);
    if (value === undefined || !isValid(value)) throw protocolViolation(`the parameter ${name} is missing or invalid`);
    return value;
  }
}

async function readGreeting(channel: Channel, kind: PushKind): Promise<number> {
  const line = await channel.readLine();
  const protocol = PROTOCOL_VERSIONS.find((version) => line === `${greeting(kind)} ${version}`);
  if (protocol === undefined) throw protocolViolation(`expected a greeting from dgit, but got "${line}"`);
  return protocol;
}

export interface Initiator {
  readonly kind: PushKind;
  readonly reporter: Reporter;
  /** Checks the request against what the user asked for, and signs all of it. Called at most once. */
  sign(request: RemoteRequest): Promise<SignedUpload>;
  /** What the build host wants the user to be told if the push fails from here on. */
  noteAdvice(text: string): void;
}

/** Serves the build host until it reports that the push is complete. */
export async function serveBuildHost(channel: Channel, initiator: Initiator): Promise<void> {
  const protocol = await readGreeting(channel, initiator.kind);
  const submission = new Submission();
  const wanted = new Set<string>();
  let signed: SignedUpload | undefined;

  for (let line; (line = await channel.readLine()) !== 'complete';) {
    const [, keyword, rest = ''] = /^(\S+) (.*)$/s.exec(line) ?? [];
    if (keyword === 'progress') initiator.reporter.info(decodeBytes(await channel.readCounted(rest)));
    else if (keyword === 'supplementary-message') initiator.noteAdvice(decodeBytes(await channel.readCounted(rest)));
    else if (keyword === 'file' && !signed) submission.addFile(rest, await channel.readFile());
    else if (keyword === 'param' && !signed) submission.addParam(rest);
    else if (keyword === 'previously' && !signed) submission.addPreviously(rest);
    else if (keyword === 'want' && ['signed-tag', 'signed-dsc-changes'].includes(rest) && !wanted.has(rest)) {
      wanted.add(rest);
      // dgit's build host publishes the tags before it asks for the rest, which must not then be refused.
      const { tags, files } = (signed ??= await initiator.sign(submission.request(protocol)));
      const reply =
        rest === 'signed-tag' ? [tags.archive, tags.dep14] : [files.dsc, files.changes, ...files.buildinfos];
      channel.sendFiles(reply.flatMap((item) => (item ? [item.content] : [])));
    } else throw protocolViolation(`unexpected "${line}"`);
  }
}
