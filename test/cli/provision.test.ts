import { X509Certificate } from 'node:crypto';
import {
  existsSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { provision } from '../../src/cli/commands/provision.ts';
import { Failure, UserError } from '../../src/common/errors.ts';
import { loadRadioConfig } from '../../src/config/radio-config.ts';
import { readPems } from '../../src/config/tls.ts';
import { encodeWav } from '../../src/device/wav.ts';
import { authority } from '../support/certificates.ts';

const account = (user: string, secret = 'password = "open-sesame"') => `[account]
uri = "sip:${user}@example.org"
${secret}
proxy = "sip:ptt.example.org"
service_uri = "sip:ptt@example.org"
`;
const secure = (user: string, secret?: string) => account(user, secret).replace('sip:ptt.', 'sips:ptt.');
const wifi = (password = 'password') => `[wifi]
country = "de"
[[wifi.network]]
ssid = "IEEE"
password = "${password}"
`;
const CHANNEL = '[[channel]]\nname = "Fire 1"\ngroup = "sip:fire1@example.org"\n';

let folder: string;
let boot: string;
let into: string;
let file: string;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'talkburst-'));
  [boot, into] = [join(folder, 'boot'), join(folder, 'data')];
  file = join(boot, 'talkburst.toml');
  mkdirSync(boot);
  for (const method of ['log', 'error']) vi.spyOn(console, method).mockImplementation(() => {});
});
afterEach(() => rmSync(folder, { recursive: true }));

function offer(contents: string | Buffer) {
  writeFileSync(file, contents);
  provision(file, { into });
}
const report = () => readFileSync(join(boot, 'provision.txt'), 'utf8');
const inForce = () => loadRadioConfig(join(into, 'config.toml'));
const supplicant = () => readFileSync(join(into, 'wifi.conf'), 'utf8');

test('a good file is put in force for root alone, and reported', () => {
  offer(account('alice') + wifi() + CHANNEL);
  expect(inForce()).toMatchObject({ account: { password: 'open-sesame' }, channel: [{ name: 'Fire 1' }] });
  expect(report()).toContain('is in force: sip:alice@example.org, 1 channel, Wi-Fi.\r\n');
  for (const name of ['.', ...readdirSync(into)]) expect(statSync(join(into, name)).mode & 0o077).toBe(0);
});

test('its contents are overwritten, not only unlinked', () => {
  writeFileSync(file, account('alice'));
  linkSync(file, join(folder, 'same blocks'));
  provision(file, { into });
  expect(readdirSync(boot)).toEqual(['provision.txt']);
  expect(readFileSync(join(folder, 'same blocks'))).toEqual(Buffer.alloc(account('alice').length));
});

test('an erasure that lost power is finished, and its report stands', () => {
  offer(account('alice'));
  writeFileSync(join(boot, 'talkburst.erase'), `\0\0\0${account('alice')}`);
  provision(file, { into });
  expect(readdirSync(boot)).toEqual(['provision.txt']);
  expect(report()).toContain('is in force');
});

test('a file from a Windows editor is taken', () => {
  offer(Buffer.from(`\uFEFF${account('alice')}${wifi()}`.replaceAll('\n', '\r\n'), 'utf16le'));
  expect(inForce().account.uri).toBe('sip:alice@example.org');
  expect(supplicant()).toContain('country=DE\n');
});

test.each([
  [
    'a misspelt key after the Wi-Fi',
    `${account('bob')}${wifi()}[audio]\nvolme = 3`,
    /line 12: audio.volme .* "volume"/,
  ],
  ['broken TOML', account('bob', 'password = open-sesame'), /line 3: password is not valid TOML/],
  ['nothing', '', /account is missing/],
  [
    'a short Wi-Fi password',
    account('bob') + wifi('sesame'),
    /line 10: wifi.network\[0\].password must be 8/,
  ],
  ['Wi-Fi without a country', account('bob') + wifi().replace(/country.*/, ''), /wifi.country is missing/],
  ['a country by another code', account('bob') + wifi().replace('de', 'UK'), /Write "GB" for United Kingdom/],
  ['a language for a country', account('bob') + wifi().replace('de', 'EN'), /two letters of ISO 3166/],
  ['the placeholder for Wi-Fi', account('bob') + wifi('change this'), /password is still a placeholder/],
  ['a misspelt [wifi]', account('bob') + wifi().replaceAll('wifi', 'WiFi'), /Did you mean "wifi"/],
  [
    'a missing authority',
    `${secure('bob')}[tls]\nca = "ca.pem"`,
    /tls.ca names a file that is not there \(ca.pem\)/,
  ],
  ['a missing file of the radio', `${secure('bob')}[tls]\nca = "/etc/no-such.pem"`, /tls.ca: .*no such file/],
  [
    'an address that it may lack',
    `${account('bob')}[control]\nlisten = "192.0.2.1:8700"`,
    /control.listen would keep/,
  ],
  ['a password in a missing file', account('bob', 'password_file = "pw"'), /password_file names a file that/],
  ['a state_dir outside the sandbox', `state_dir = "/srv"\n${account('bob')}`, /state_dir must be/],
  [
    'a recording outside it',
    `${account('bob')}[audio]\nplayback = "file:x.wav"`,
    /playback can be a file only/,
  ],
])('%s leaves the last good file in force, and the report says why', (_, toml, reason) => {
  offer(account('alice') + wifi());
  const before = supplicant();
  expect(() => offer(toml)).toThrow(UserError);
  expect(report()).toMatch(reason);
  expect(report()).toContain('The last good settings stay in force.');
  expect(report()).not.toContain('sesame');
  expect(inForce().account.uri).toBe('sip:alice@example.org');
  expect(supplicant()).toBe(before);
  expect(readFileSync(file, 'utf8')).toBe(toml);
});

test('a refusal that stands is not written again at each boot', () => {
  expect(() => offer('')).toThrow(UserError);
  expect(report()).toContain('The radio has no settings yet.');
  linkSync(join(boot, 'provision.txt'), join(folder, 'first'));
  expect(() => offer('')).toThrow(UserError);
  expect(statSync(join(boot, 'provision.txt')).nlink).toBe(2);
});

test("the Wi-Fi key is that of IEEE 802.11's test vector, and the client never gets the password", () => {
  offer(account('alice') + wifi());
  expect(supplicant()).toContain('psk=f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e\n');
  expect(readFileSync(join(into, 'config.toml'), 'utf8')).not.toContain('IEEE');
});

test('an open, hidden network with an awkward name comes after the first', () => {
  offer(`${account('alice')}${wifi()}[[wifi.network]]\nssid = "é\\"\\n}"\nhidden = true`);
  expect(supplicant()).toContain('\tssid=c3a9220a7d\n\tscan_ssid=1\n\tpriority=1\n\tkey_mgmt=NONE\n');
  expect(supplicant()).toContain('\tpriority=2\n\tkey_mgmt=WPA-PSK');
});

test('a file without Wi-Fi takes the old networks away', () => {
  offer(account('alice') + wifi());
  offer(account('bob'));
  expect(existsSync(join(into, 'wifi.conf'))).toBe(false);
});

test('the file is kept if it cannot be installed', () => {
  writeFileSync(into, 'not a folder');
  expect(() => offer(account('alice'))).toThrow(Failure);
  expect(readFileSync(file, 'utf8')).toBe(account('alice'));
});

test('without --into it only checks', () => {
  writeFileSync(file, account('alice') + wifi());
  provision(file, {});
  expect(console.log).toHaveBeenLastCalledWith(expect.stringContaining('is good: sip:alice@example.org'));
  writeFileSync(file, wifi());
  expect(() => provision(file, {})).toThrow(/account is missing/);
  expect(readdirSync(boot)).toEqual(['talkburst.toml']);
});

const beside = (files) => {
  for (const [name, content] of Object.entries(files)) writeFileSync(join(boot, name), content);
};

test('the files beside it are taken in, and those that hold secrets are erased', () => {
  const { ca, issue } = authority();
  const { certificate, key } = issue('DNS:alice.example.org');
  const speech = encodeWav(new Int16Array(160).fill(7));
  const profile = '[audio]\ncapture = "file:speech.wav"\n[[button]]\nchip = "gpiochip0"\nline = 17';
  beside({
    'ca.cer': new X509Certificate(ca).raw,
    'own.pem': certificate,
    'own.key': key,
    pw: 'open-sesame \r\n',
    token: 'abc\n',
  });
  beside({ 'board.toml': profile, 'speech.wav': speech });
  const secrets = `password_file = "pw"\naccess_token_file = '${join(boot, 'token')}'`;
  offer(
    `state_dir = "radio-state"\nboard = "board.toml"\n${secure('alice', secrets)}[tls]\nca = "ca.cer"\ncertificate = "own.pem"\nkey = '.\\own.key'\n${CHANNEL}announcement = "speech.wav"`,
  );
  expect(readdirSync(boot).sort()).toEqual([
    'board.toml',
    'ca.cer',
    'own.pem',
    'provision.txt',
    'speech.wav',
  ]);
  expect(report()).toContain('Erased too, as they hold secrets: pw, token, own.key.');

  rmSync(boot, { recursive: true });
  const config = inForce();
  expect(config).toMatchObject({
    account: { password: 'open-sesame', access_token: 'abc' },
    button: [{ line: 17 }],
  });
  expect(config.state_dir).not.toContain('radio-state');
  expect(readFileSync(config.channel[0].announcement)).toEqual(speech);
  expect(readPems(config.tls)).toEqual({ ca, certificate, key });
  expect(readFileSync(config.audio.capture.slice('file:'.length))).toEqual(speech);
});

test('a secret that lies elsewhere is not erased, even if a link leads to it', () => {
  writeFileSync(join(folder, 'shared'), 'open-sesame');
  symlinkSync(join(folder, 'shared'), join(boot, 'link'));
  for (const path of ['../shared', 'link']) {
    offer(account('alice', `password_file = "${path}"`));
    expect([inForce().account.password, readFileSync(join(folder, 'shared'), 'utf8')]).toEqual([
      'open-sesame',
      'open-sesame',
    ]);
  }
});

test('nothing is erased or replaced if one of the files is bad, or the last cannot be written', () => {
  offer(account('alice') + wifi());
  const before = supplicant();
  beside({ pw: 'open-sesame', 'ca.pem': 'not a certificate' });
  expect(() => offer(`${secure('bob', 'password_file = "pw"')}[tls]\nca = "ca.pem"`)).toThrow(
    /tls.ca is not a certificate/,
  );
  beside({ 'speech.wav': encodeWav(new Int16Array(160)) });
  writeFileSync(join(into, 'recordings'), 'not a folder');
  expect(() =>
    offer(`${account('bob', 'password_file = "pw"')}[audio]\ncapture = "file:speech.wav"`),
  ).toThrow(Failure);
  expect([inForce().account.uri, supplicant()]).toEqual(['sip:alice@example.org', before]);
  expect(readdirSync(boot)).toEqual(expect.arrayContaining(['pw', 'talkburst.toml']));
});

test('the report shows how text that is not in UTF-8 was read, and that a network is open', () => {
  offer(Buffer.from(`${account('alice')}name = "Zoë"\n${wifi().replace(/password.*/, '')}`, 'latin1'));
  expect(report()).toMatch(/Warning: .*Windows-1252: line 6 reads "Zoë"/);
  expect(report()).toContain('joins it unencrypted');
});

test("a channel's recording is taken in, and one that is too long is refused", () => {
  const sound = encodeWav(new Int16Array(160).fill(7));
  beside({ 'one.wav': sound, 'long.wav': encodeWav(new Int16Array(6 * 16_000)) });
  const naming = (name: string) => `${account('alice')}${CHANNEL}announcement = "${name}"\n`;
  offer(naming('one.wav'));
  rmSync(join(boot, 'one.wav'));
  expect(readFileSync(inForce().channel[0].announcement)).toEqual(sound);
  expect(() => offer(naming('long.wav'))).toThrow(/^channel\[0\]\.announcement: .* over 5 seconds/);
});

test("an operator's initial configuration and password are taken in from beside the file", () => {
  const endpoints =
    '<idms-auth-endpoint>https://id.invalid/a</idms-auth-endpoint><idms-token-endpoint>https://id.invalid/t</idms-token-endpoint>';
  const xml = `<mcptt-UE-initial-configuration><on-network><App-Server-Info>${endpoints}</App-Server-Info></on-network></mcptt-UE-initial-configuration>`;
  writeFileSync(join(boot, 'init.xml'), xml);
  writeFileSync(join(boot, 'password.txt'), 'open-sesame\n');
  const operator = 'initial_configuration = "init.xml"\nusername = "alice"\npassword_file = "password.txt"';
  offer(`[account]\nproxy = "sip:ptt.invalid"\n[operator]\n${operator}\n`);
  expect(inForce().operator).toMatchObject({ initial_configuration: xml, password: 'open-sesame' });
  expect(existsSync(join(boot, 'password.txt'))).toBe(false);
  expect(report()).toContain('is in force: alice,');
});
