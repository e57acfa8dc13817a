// The page's script is a function's text, so only the built program shows that bundling leaves it able to run alone.
import { expect, onTestFinished, test } from 'vitest';
import { startChromium } from '../support/chromium.ts';
import { writeMirror } from '../support/rebuilding.ts';
import { sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { makeKey } from '../support/test-distro.ts';

test('the page that the built program writes runs in a browser', async () => {
  const box = sandbox();
  makeKey(box);
  writeMirror(box, [new SourcePackage()]);
  const fromMirror = ['--mirror=mirror', '--keyring=mirror.gpg', '--suite=sid'];
  box.dgit('.', 'rebuild', 'run', ...fromMirror, '--checks=lintian', '--out=out');
  const browser = await startChromium(box);
  onTestFinished(() => browser.stop());
  await browser.open('out/index.html');
  expect(await browser.texts('#count')).toEqual(['1 to 1 of 1']);
  expect(await browser.texts('#rows td:first-child')).toEqual(['ex']);
});
