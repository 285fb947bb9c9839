// The built command, on real TLS and real SRTP.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { encodeWav } from '../../src/device/wav.ts';
import { authority } from '../support/certificates.ts';
import { eventually, scratch, startLab, startRadio } from '../support/processes.ts';
import { speak } from '../support/speech.ts';
import { expectHeard, PHRASES } from '../support/world.ts';

test('a radio that requires SRTP is heard, logs no key, and only it loads libsrtp2', async () => {
  const { ca, issue } = authority();
  const tls = { ...issue('IP:127.0.0.1'), listen: '127.0.0.1:0' };
  const lab = await startLab(stringify({ any_user: { password: 'secret' }, tls }));
  const [said, file] = [speak(PHRASES.alice), join(scratch(), 'speech.wav')];
  writeFileSync(file, encodeWav(said));
  const secure = { account: { srtp: 'required' }, tls: { ca }, audio: { capture: `file:${file}` } };
  const [alice, bob] = await Promise.all([
    startRadio('alice', await lab.printed(/TLS at (\S+)/), { ...secure, log: { level: 'debug' } }),
    startRadio('bob', lab.uri),
  ]);
  for (const radio of [alice, bob]) await radio.reaches({ service: 'ready', preEstablished: true });

  await alice.call('ptt.press');
  await eventually(() => expect(bob.heard().length).toBeGreaterThan(said.length));
  await alice.call('ptt.release');
  await eventually(() => expectHeard(bob.heard(), said));

  const loads = ({ child }) => readFileSync(`/proc/${child.pid}/maps`, 'utf8').includes('libsrtp2');
  expect([loads(alice), loads(bob)]).toEqual([true, false]);
  expect(alice.output() + lab.output()).not.toMatch(/inline:(?!X{20})|"secret"/);
});
