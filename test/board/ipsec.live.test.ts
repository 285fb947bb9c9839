// The image's helper, in its sandbox. The bench has no P-CSCF, so ESP on the wire is left to test/guest.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { KEYS } from '../ims/card.ts';
import { openBench, radioFile } from './bench.ts';
import { Card } from './card.ts';
import { build, workFolder } from './images.ts';
import { powerOn } from './machine.ts';

test('the helper starts when the radio asks for it, and the kernel takes its trial association', async () => {
  const folder = workFolder('ipsec');
  await build('qemu-virt', join(folder, 'image'));
  const card = new Card(join(folder, 'image/disk.img'));
  const sim = `[sim]\nk = "${KEYS.k}"\nopc = "${KEYS.opc}"\nipsec = "required"`;
  card.write('talkburst.toml', radioFile('alice', sim));
  const bench = await openBench(folder);
  onTestFinished(() => bench.close());
  const radio = await powerOn(bench, folder, join(folder, 'image/u-boot.bin'), card.path);
  // A radio that requires IPsec asks the network only once the helper has passed its check.
  await radio.console.next(/The network does not set up IPsec/);
  expect(radio.console.text).toMatch(/talkburst-ipsec.*IPsec helper listening/);
  expect(radio.console.text).not.toContain('request refused');
});
