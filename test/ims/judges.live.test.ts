// AKA against programs that share nothing with ours: osmo-auc-gen, SIPp and pcscd. A pseudo-terminal stands for a modem's port.
import { spawn, spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { stringify } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { Milenage, subscriberKey } from '../../src/sim/milenage.ts';
import { eventually, scratch, start, startLab, startRadio, talkburst } from '../support/processes.ts';
import { radioToml, uriOf } from '../support/station.ts';
import { FakeCard, fakeModem, ISIM_IDENTITY, KEYS, OP } from './card.ts';
import { osmo } from './osmo.ts';
import { header } from './p-cscf.ts';

const labFor = (user = {}) => startLab(stringify({ user: [{ uri: uriOf('alice'), ...KEYS, ...user }] }));
const NO_PASSWORD = { account: { password: undefined } };

function background(program, args) {
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'ignore'] });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill();
    await closed;
  });
  return child;
}

async function doctor(proxy, sim, { folder = scratch(), env = {} } = {}) {
  const file = join(folder, 'radio.toml');
  const audio = { capture: 'none', playback: 'none' };
  writeFileSync(file, radioToml('alice', proxy, { ...NO_PASSWORD, state_dir: 'state', audio, sim }));
  const run = start(['doctor', '--config', file], { env: { ...process.env, ...env } });
  await run.exited;
  return run.output();
}

test('Milenage agrees with osmo-auc-gen on random keys, both ways', () => {
  for (let round = 0; round < 8; round++) {
    const [k, op, rand] = [0, 0, 0].map(() => randomBytes(16).toString('hex'));
    const sqn = randomBytes(6).readUIntBE(0, 5) * 32;
    const given = ['-k', k, '-O', op, '-r', rand];
    const theirs = osmo(...given, '-f', '8000', '-s', `${sqn}`);
    const ours = new Milenage(subscriberKey({ k, op }), Buffer.from(rand, 'hex'));
    expect(ours.openAutn(Buffer.from(theirs.AUTN, 'hex'))).toBe(sqn);
    expect(Object.values(ours.keys).map((bytes) => bytes.toString('hex'))).toEqual([
      theirs.RES,
      theirs.CK,
      theirs.IK,
    ]);
    expect(osmo(...given, '-A', ours.auts(sqn).toString('hex'))['SQN.MS']).toBe(`${sqn}`);
  }
});

test("a radio answers osmo-auc-gen's challenge, resynchronises at its replay after a kill, and shows no secret", async () => {
  // The RES of this RAND has a zero byte in it.
  const rand = Array.from({ length: 256 }, (_, fill) => Buffer.alloc(16, fill))
    .find((each) => new Milenage(subscriberKey(KEYS), each).keys.res.subarray(0, 7).includes(0))
    .toString('hex');
  const vector = osmo('-r', rand, '-f', '8000', '-s', '4096');
  const registrar = createSocket('udp4').bind(0, '127.0.0.1');
  await once(registrar, 'listening');
  onTestFinished(() => void registrar.close());
  const answers = [];
  registrar.on('message', (data, { port }) => {
    const authorization = header(String(data), 'Authorization');
    if (!authorization.includes('nonce=""')) return void answers.push(authorization);
    const challenge = `WWW-Authenticate: Digest realm="r", nonce="${vector['IMS nonce']}", algorithm=AKAv1-MD5, ck="${vector.CK}", ik="${vector.IK}"`;
    const copied = String(data).match(/^(Via|From|To|Call-ID|CSeq): [^\r]*/gm);
    registrar.send(
      ['SIP/2.0 401 Unauthorized', ...copied, challenge, '', ''].join('\r\n'),
      port,
      '127.0.0.1',
    );
  });
  const md5 = (...parts) => createHash('md5').update(parts.join(':'), 'latin1').digest('hex');
  const responseWith = (password) =>
    `response="${md5(md5('alice@example.org', 'r', password), vector['IMS nonce'], md5('REGISTER', 'sip:example.org'))}"`;
  const folder = scratch();
  const run = () =>
    startRadio(
      'alice',
      `sip:127.0.0.1:${registrar.address().port}`,
      { ...NO_PASSWORD, sim: KEYS, log: { level: 'debug' } },
      { folder },
    );

  const first = await run();
  await eventually(() =>
    expect(answers[0]).toContain(responseWith(Buffer.from(vector.RES, 'hex').toString('latin1'))),
  );
  const saved = join(folder, 'trace.pcap');
  const saving = start(['ctl', '--url', first.url, '-c', first.file, 'trace.pcap', '--save', saved]);
  await saving.exited;
  first.child.kill('SIGKILL');
  await first.exited;
  const second = await run();
  const resynchronising = await eventually(
    () => answers.find((each) => each.includes('auts=')) ?? expect.unreachable(),
  );
  expect(resynchronising).toContain(responseWith(''));
  const auts = Buffer.from(/auts="(.+?)"/.exec(resynchronising)[1], 'base64').toString('hex');
  expect(osmo('-r', rand, '-A', auts)['SQN.MS']).toBe('4096');

  expect(statSync(join(folder, 'state/sim-sequence.json')).mode & 0o777).toBe(0o600);
  const stored = readdirSync(join(folder, 'state'), { recursive: true }).map((name) =>
    join(folder, 'state', name),
  );
  const files = [saved, ...stored]
    .filter((path) => statSync(path).isFile())
    .map((path) => readFileSync(path, 'latin1'));
  const shown = [
    first.output(),
    second.output(),
    talkburst(['config', 'check', first.file]).stdout,
    ...files,
  ].join();
  expect(shown).toContain('algorithm=AKAv1-MD5');
  for (const secret of [KEYS.k, KEYS.opc, vector.CK, vector.IK, vector.RES])
    for (const encoding of ['hex', 'base64', 'latin1'])
      expect(shown).not.toContain(Buffer.from(secret, 'hex').toString(encoding));
});

test('SIPp registers with the lab by AKA', async () => {
  // SIPp reads a key's bytes as scenario text, so they must be plain.
  const [k, op] = ['subscriber-key-1', 'operator-key-001'].map((text) => Buffer.from(text).toString('hex'));
  const lab = await labFor({ k, op, opc: undefined });
  const register = (sequence, ...lines) => `<send><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:alice@example.org>;tag=1
    To: <sip:alice@example.org>
    Call-ID: [call_id]
    CSeq: ${sequence} REGISTER
    ${['Contact: <sip:alice@[local_ip]:[local_port]>', ...lines, 'Content-Length: 0'].join('\n')}

  ]]></send>`;
  const cwd = scratch();
  writeFileSync(
    join(cwd, 'aka.xml'),
    `<?xml version="1.0"?>\n<scenario>${register(1)}<recv response="401" auth="true"/>
    ${register(2, `[authentication username=alice@example.org aka_K=0x${k} aka_OP=0x${op} aka_AMF=0x8000]`)}
    <recv response="200"/></scenario>`,
  );
  const server = /[\d.]+:\d+/.exec(lab.uri)[0];
  const args = [
    server,
    '-sf',
    'aka.xml',
    '-i',
    '127.0.0.1',
    '-m',
    '1',
    '-auth_uri',
    'example.org',
    '-nostdin',
    '-timeout',
    '20',
  ];
  const [code] = await once(spawn('sipp', args, { cwd, stdio: 'ignore' }), 'close');
  expect(code).toBe(0);
  await lab.printed(/(registered)/);
});

test("through a modem's port, a wrong PIN is tried once over two runs, and the right one brings the radio into service", async () => {
  const [folder, card] = [scratch(), new FakeCard({ pin: '47114711' })];
  const device = join(folder, 'modem');
  // Left cooked, as a port is found.
  const socat = background('socat', [`PTY,link=${device}`, 'STDIO']);
  const answer = fakeModem(card, { echoes: true });
  createInterface(socat.stdout).on('line', (line) => socat.stdin.write(answer(line)));
  const lab = await labFor({ private_identity: ISIM_IDENTITY });
  await eventually(() => expect(existsSync(device)).toBe(true));

  const sim = { source: 'modem', device, pin: '13571357' };
  expect(await doctor(lab.uri, sim, { folder })).toMatch(
    /FAIL +SIM +The SIM refused the PIN.*Correct sim.pin/,
  );
  const refused = await startRadio('alice', lab.uri, { ...NO_PASSWORD, sim }, { folder });
  await refused.reaches({ problem: { reason: 'credentials' } });
  expect(await doctor(lab.uri, sim)).toMatch(/FAIL +SIM +Another program has/);
  refused.child.kill('SIGKILL');
  await refused.exited;
  const radio = await startRadio(
    'alice',
    lab.uri,
    { ...NO_PASSWORD, sim: { ...sim, pin: card.pin }, log: { level: 'debug' } },
    { folder },
  );
  await radio.reaches({ service: 'ready' });
  expect(card.pinsTried).toEqual([sim.pin, card.pin]);
  expect(refused.output() + radio.output()).not.toMatch(/13571357|47114711/);
});

const canIsolate = spawnSync('unshare', ['-nm', 'true']).status === 0;

test.skipIf(!canIsolate)(
  'through pcscd, the doctor names a missing service and a missing card, and then registers',
  async () => {
    const [folder, card] = [scratch(), new FakeCard({ pin: '4711' })];
    const lab = await labFor({ private_identity: ISIM_IDENTITY, aka: 'AKAv2-SHA-256' });
    const env = { PCSCLITE_CSOCK_NAME: join(folder, 'run/pcscd/pcscd.comm') };
    const check = () => doctor(lab.uri, { source: 'pcsc', reader: 'virtual', pin: card.pin }, { env });
    expect(await check()).toMatch(/FAIL +SIM +The PC\/SC service is not running/);

    // The virtual reader listens on every address, so it gets a network of its own, and /run is ours.
    mkdirSync(join(folder, 'run'));
    const script = 'ip link set lo up && mount --bind "$0/run" /run && exec pcscd --foreground';
    const pcscd = background('unshare', ['-nm', 'sh', '-c', script, folder]);
    await eventually(() => expect(existsSync(env.PCSCLITE_CSOCK_NAME)).toBe(true));
    expect(await check()).toMatch(/FAIL +SIM +The card reader holds no card/);

    // Each message has two bytes of length. One byte alone is a control code, of which 4 asks for the ATR.
    let powered = false;
    const slot = createServer((socket) => {
      let unread = Buffer.alloc(0);
      socket.on('error', () => {});
      socket.on('data', (data) => {
        unread = Buffer.concat([unread, data]);
        while (unread.length > 2 && unread.length >= 2 + unread.readUInt16BE()) {
          const message = unread.subarray(2, 2 + unread.readUInt16BE());
          unread = unread.subarray(2 + message.length);
          const reply =
            message.length > 1 ? card.transmit(message) : message[0] === 4 && Buffer.from('3b00', 'hex');
          if (reply) socket.write(Buffer.concat([Buffer.of(0, reply.length), reply]));
          else card.reset();
          powered ||= !reply;
        }
      });
    }).listen(join(folder, 'card'));
    onTestFinished(() => void slot.close());
    background('nsenter', [
      '-t',
      `${pcscd.pid}`,
      '-n',
      'socat',
      `UNIX:${folder}/card`,
      'TCP:127.0.0.1:35963,nodelay',
    ]);
    await eventually(() => expect(powered).toBe(true));
    expect(await check()).toMatch(
      /ok +SIM +the ISIM of alice-private@ims.example.org[\s\S]*ok +registration[\s\S]*All is well/,
    );
  },
);

test('the doctor names a wrong key and a missing helper, each with its fix', async () => {
  const lab = await labFor({ k: OP });
  const report = await doctor(lab.uri, { ...KEYS, ipsec: 'optional', ipsec_socket: 'absent' });
  expect(report).toMatch(/FAIL +IPsec +The IPsec helper does not answer .*Start "talkburst ipsec-helper"/);
  expect(report).toMatch(/FAIL +credentials +.*Check sim.k and sim.opc/);
});
