// The build host's side of rpush: an ordinary push, whose signer is at the other end of the connection.
import { Paragraph } from '../../debian/deb822.ts';
import { encodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import type { ControlFile } from '../control-files.ts';
import type { Release } from '../release.ts';
import type { Signer, SigningRequest } from '../signing/signer.ts';
import { parseTag } from '../tags.ts';
import { type Channel, PROTOCOL_VERSIONS, protocolViolation } from './channel.ts';

/** `offered` is the initiator's list, such as `7,6,5,4`. */
export function chooseProtocolVersion(offered: string): number {
  const version = PROTOCOL_VERSIONS.find((known) => offered.split(',').includes(String(known)));
  if (version !== undefined) return version;
  throw new DgitError(
    `the build host speaks rpush protocol ${PROTOCOL_VERSIONS.join(',')}, but the signing host ${offered}`,
    { hint: 'Upgrade the older dgit.' },
  );
}

/** The fields of dpkg-parsechangelog's output that a signer needs. */
function parsedChangelog({ source, version, suite, maintainer, date }: Release): Buffer {
  const fields = {
    Source: source,
    Version: version,
    Distribution: suite,
    Maintainer: maintainer,
    Timestamp: String(Date.parse(date) / 1000),
    Date: date,
  };
  const paragraph = Object.entries(fields).reduce((done, [name, value]) => done.with(name, value), new Paragraph());
  return encodeBytes(paragraph.toString());
}

function sendRequest(channel: Channel, request: SigningRequest): void {
  const { release, files, maintainerView } = request;
  const file = (kind: string, content: Buffer): void => {
    channel.sendLine(`file ${kind}`);
    channel.sendFile(content);
  };
  const param = (name: string, value: string): void => channel.sendLine(`param ${name} ${value}`);
  file('parsed-changelog', parsedChangelog(release));
  file('dsc', files.dsc.content);
  file('changes', files.changes.content);
  param('head', request.commit);
  param('csuite', request.canonicalSuite);
  param('isuite', release.suite);
  param('tagformat', 'new');
  param('splitbrain', maintainerView ? '1' : '0');
  if (maintainerView) param('maint-view', maintainerView);
  // Ours alone: the mode may come from evidence in the tree, which the signing host cannot see.
  param('quilt-mode', request.quiltMode);
  for (const { name, content } of files.buildinfos) {
    param('buildinfo-filename', name);
    file('buildinfo', content);
  }
  for (const [ref, id] of request.previously) channel.sendLine(`previously ${ref}=${id}`);
  if (!request.makesDep14Tag) param('dep14tag', '0');
}

export function remoteSigner(channel: Channel): Signer {
  return {
    description: "the signing host's key",
    identify: async () => undefined,
    check: async () => {},
    async sign(request) {
      sendRequest(channel, request);
      channel.sendLine('want signed-tag');
      const [archive, dep14] = (await channel.readFiles()).map(parseTag);
      if (!archive) throw protocolViolation('no tag was returned');
      channel.sendLine('want signed-dsc-changes');
      const contents = await channel.readFiles();
      const signed = ({ name }: ControlFile, index: number): ControlFile => {
        const content = contents[index];
        if (!content) throw protocolViolation(`${name} was not returned`);
        return { name, content };
      };
      const { dsc, changes, buildinfos } = request.files;
      return {
        // Before protocol 7, a DEP-14 tag comes back whether it is wanted or not.
        tags: { archive, dep14: request.makesDep14Tag ? dep14 : undefined },
        files: {
          dsc: signed(dsc, 0),
          changes: signed(changes, 1),
          buildinfos: buildinfos.map((buildinfo, index) => signed(buildinfo, 2 + index)),
        },
      };
    },
  };
}
