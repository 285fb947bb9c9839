// Real ESP between a radio with no privilege and a P-CSCF, on two network cards that QEMU joins and records.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { bundleScript, scratchFolder } from '../device/tools.ts';
import { KEYS } from '../ims/card.ts';
import { osmo } from '../ims/osmo.ts';
import { radioToml, uriOf } from '../support/station.ts';
import { sysroot } from './debian.ts';
import { bootRadioGuest, type RadioGuest } from './radio-guest.ts';

const [PCSCF, PCSCF_6] = ['192.0.2.1', '2001:db8::1'];
const MODULES =
  'virtio_pci virtio_net sha512_generic ctr drbg xfrm_user esp4 esp6 authenc echainiv seqiv gcm ghash-generic';
const AS_ROOT = 'nsenter -n/run/netns/radio';
const AS_RADIO = `${AS_ROOT} -S 900 -G 900`;
const folder = scratchFolder();
const capture = join(folder, 'wire.pcap');
let guest: RadioGuest;
let pcscf: number;
let helper: number;

// Three Nodes share one emulated machine.
vi.setConfig({ testTimeout: 400_000 });
const eventually = (check) => vi.waitFor(check, { timeout: 200_000, interval: 300 });
const outputOf = async (id) => {
  const { stdout, stderr } = await guest.call('status', id);
  return stdout + stderr;
};
const printed = (id, pattern) => eventually(async () => expect(await outputOf(id)).toMatch(pattern));
const sets = async () =>
  ((await guest.call('status', pcscf)).stdout.match(/^\{.*/gm) ?? []).map((line) => JSON.parse(line));
const xfrm = (what) => guest.call('shell', `${AS_ROOT} /usr/sbin/ip xfrm ${what}`);

async function startHelper() {
  helper = await guest.call('start', `${AS_ROOT} talkburst ipsec-helper --user 900`);
  await printed(helper, /listening/);
}

const configure = (name, proxy) =>
  guest.writeFile(
    `/data/${name}.toml`,
    radioToml(name, proxy, {
      state_dir: `/tmp/${name}`,
      account: { password: undefined, register_seconds: 10, pre_established: false },
      sim: { ...KEYS, ipsec: 'required' },
      audio: { capture: 'none', playback: 'none' },
      control: { listen: 'none' },
    }),
  );

beforeAll(async () => {
  const agent = join(folder, 'p-cscf.cjs');
  bundleScript(`import ${JSON.stringify(join(import.meta.dirname, 'p-cscf-agent.ts'))};`, agent);
  const card = (id) => [
    '-netdev',
    `hubport,id=${id},hubid=0`,
    '-device',
    `virtio-net-pci,netdev=${id},romfile=`,
  ];
  guest = await bootRadioGuest({
    modules: MODULES.split(' '),
    lineNames: ['SPARE'],
    hardware: [...card('a'), ...card('b'), '-object', `filter-dump,id=dump,netdev=a,file=${capture}`],
    files: { '/usr/sbin/ip': join(sysroot(), 'usr/bin/ip'), '/app/p-cscf.cjs': agent },
  });
  const network = [
    'netns add radio',
    'link set eth1 netns radio',
    ...[
      ['', 'eth0', 1],
      ['-n radio', 'eth1', 2],
    ].flatMap(([where, link, host]) => [
      `${where} address add 192.0.2.${host}/24 dev ${link}`,
      `${where} address add 2001:db8::${host}/64 dev ${link} nodad`,
      `${where} link set ${link} up`,
      `${where} link set lo up`,
    ]),
  ];
  await guest.call('shell', `mkdir -p /run /var; ln -s /run /var/run; chmod 1777 /tmp; chmod 755 /`);
  await guest.call('shell', network.map((line) => `/usr/sbin/ip ${line}`).join(' && '));
  const user = ['alice', 'bob'].map((name) => ({
    uri: uriOf(name),
    ...KEYS,
    reauthenticate: name === 'alice',
  }));
  await guest.writeFile('/data/lab.toml', stringify({ listen: '127.0.0.1:5070', user }));
  const lab = await guest.call('start', 'talkburst lab -c /data/lab.toml');
  pcscf = await guest.call('start', `node /app/p-cscf.cjs ${PCSCF} ${PCSCF_6}`);
  await Promise.all([printed(lab, /listening/), printed(pcscf, /listening/), startHelper()]);
}, 900_000);

afterAll(() => guest?.stop());

/** The keys come from osmo-auc-gen, and so from neither end. */
function associationsOf({ ue, own, nonce, algorithms, salt }) {
  const { CK, IK } = osmo('-r', Buffer.from(nonce, 'base64').toString('hex', 0, 16));
  const keys = {
    'hmac-sha-1-96/aes-cbc': ['AES-CBC [RFC3602]', `0x${CK}`, 'HMAC-SHA-1-96 [RFC2404]', `0x${IK}00000000`],
    'hmac-md5-96/null': ['NULL', '', 'HMAC-MD5-96 [RFC2403]', `0x${IK}`],
    'null/aes-gcm': ['AES-GCM with 16 octet ICV [RFC4106]', `0x${CK}${salt}`, 'NULL', ''],
  }[algorithms];
  return [ue.spiC, ue.spiS, own.spiC, own.spiS].map((spi) => {
    const row = [
      ue.address.includes(':') ? 'IPv6' : 'IPv4',
      '*',
      '*',
      `0x${spi.toString(16).padStart(8, '0')}`,
      ...keys,
    ];
    return `uat:esp_sa:${row.map((cell) => `"${cell}"`).join(',')}`;
  });
}

/** One row of fields for each packet that matches. */
function decrypted(agreed, filter, ...fields) {
  const settings = [
    'esp.enable_encryption_decode:TRUE',
    'esp.enable_authentication_check:TRUE',
    ...agreed.flatMap(associationsOf),
  ];
  const args = [
    '-r',
    capture,
    ...settings.flatMap((each) => ['-o', each]),
    '-d',
    'tcp.port==6100,sip',
    '-Y',
    filter,
    '-T',
    'fields',
  ];
  const text = execFileSync('tshark', [...args, ...fields.flatMap((each) => ['-e', each])], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
  return text.split('\n').flatMap((line) => (line ? [line.split('\t')] : []));
}

test('a radio with no capability signals through ESP, over each change of keys and algorithms', async () => {
  await configure('alice', `sip:${PCSCF}`);
  const radio = await guest.call('start', `${AS_RADIO} talkburst run -c /data/alice.toml`);
  await printed(radio, /"service":"ready"/);
  await printed(radio, /"algorithms":"null\/aes-gcm"/);
  const ofRadio = await guest.call('shell', `cat $(grep -l '^Uid:.900' /proc/[0-9]*/status)`);
  expect(ofRadio).toMatch(/CapPrm:\s+0+\nCapEff:\s+0+\n/);
  await guest.call('signal', radio, 'SIGTERM');
  await eventually(async () => expect((await guest.call('status', radio)).exit).toBe(0));
  expect(await outputOf(radio)).not.toContain('service.failed');
  expect((await guest.call('status', pcscf)).stderr).toBe('');

  const agreed = await sets();
  expect(decrypted(agreed, 'ip && sip && !esp && !icmp', 'sip.CSeq')).toEqual([
    ['1 REGISTER'],
    ['1 REGISTER'],
  ]);
  expect(decrypted(agreed, 'esp && !icmp && !(esp.icv_good == 1)', 'frame.number')).toEqual([]);
  const requests = decrypted(agreed, 'esp && sip.Method', 'sip.Method', 'esp.spi', 'frame.protocols');
  for (const { own } of agreed.slice(0, 3))
    expect(requests.some(([method, spi]) => method === 'REGISTER' && Number(spi) === own.spiS)).toBe(true);
  expect(requests.map(([method]) => method)).toEqual(
    expect.arrayContaining(['SUBSCRIBE', 'PUBLISH', 'NOTIFY']),
  );
  for (const transport of ['udp', 'tcp']) expect(requests.join()).toContain(`esp:${transport}:sip`);

  // Nothing is left but the blocks on ports that have been closed.
  await eventually(async () => expect(await xfrm('state')).toBe(''));
  expect(await xfrm('policy')).toMatch(/action block/);
  expect(await xfrm('policy')).not.toMatch(/tmpl/);
});

test('the doctor registers through ESP on IPv6', async () => {
  await configure('bob', `sip:[${PCSCF_6}]`);
  const report = await guest.call('shell', `${AS_RADIO} talkburst doctor -c /data/bob.toml || true`);
  expect(report).toMatch(/ok +IPsec[\s\S]*ok +registration[\s\S]*All is well/);
  expect(decrypted(await sets(), 'ipv6 && esp.icv_good == 1 && sip.Method', 'sip.Method').flat()).toContain(
    'PUBLISH',
  );
});

test('a helper that is killed takes the radio out of service, and the next one clears up and brings it back', async () => {
  const radio = await guest.call('start', `${AS_RADIO} talkburst run -c /data/bob.toml`);
  await printed(radio, /"service":"ready"/);
  const [spi] = /spi \w+/.exec(await xfrm('state'));
  await guest.call('signal', helper, 'SIGKILL');
  await printed(radio, /IPsec helper has stopped/);
  await startHelper();
  await printed(radio, /IPsec helper has stopped[\s\S]*"service":"ready"/);
  expect(await xfrm('state')).not.toContain(spi);
  expect(new Set(decrypted([], 'sip && !icmp && !icmpv6 && !esp', 'sip.CSeq.method').flat())).toEqual(
    new Set(['REGISTER']),
  );
});
