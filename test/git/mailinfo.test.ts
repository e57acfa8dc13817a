import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type MailInfo, parseMail, runMailinfo } from '../../src/git/mailinfo.ts';
import { encodeBytes } from '../../src/system/bytes.ts';
import { sandbox } from '../support/sandbox.ts';
import { mails } from './generated-mails.ts';

const trimmed = (info: MailInfo | undefined) =>
  info && [
    info.body,
    ...[info.author, info.email, info.subject, info.date].map((text) => text?.replace(/^[ \t\r]+|[ \t\r]+$/g, '')),
  ];

test('generated mails are read as git mailinfo reads them', async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  let readHere = 0;
  await fc.assert(
    fc.asyncProperty(mails, fc.boolean(), async (text, withDiff) => {
      const mail = encodeBytes(withDiff ? text : text.replace(/(?<=\n)---[^]*/, '')).toString('latin1');
      fc.pre(mail.trim() !== '');
      const info = parseMail(mail);
      if (!info) return;
      readHere++;
      expect(trimmed(info)).toEqual(trimmed(await runMailinfo(repository, mail)));
    }),
    { seed: 1, numRuns: 400, unbiased: true },
  );
  expect(readHere).toBeGreaterThan(320);
});

test("the user's settings do not change what git reads", async () => {
  const box = sandbox();
  const repository = await box.repository(box.init('repository'));
  box.git('repository', 'config', 'i18n.commitEncoding', 'KOI8-R');
  box.git('repository', 'config', 'mailinfo.scissors', 'true');
  expect(await runMailinfo(repository, 'Subject: =?KOI8-R?Q?=F0?=\n\nabove\n-- >8 --\nbelow\n')).toMatchObject({
    subject: Buffer.from('П').toString('latin1'),
    body: 'above\n-- >8 --\nbelow\n',
  });
});
