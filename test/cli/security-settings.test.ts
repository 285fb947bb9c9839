import { describe, expect, test } from 'vitest';
import { masked, parseRadioConfig } from '../../src/config/radio-config.ts';
import { isSecure } from '../../src/config/server-uri.ts';
import { parseLabConfig } from '../../src/lab/config.ts';
import { checkOptions, readConfig } from '../../src/library/config.ts';
import { radioToml } from '../support/station.ts';

function read(proxy, changes = {}, after = '') {
  const warnings = [];
  const toml = radioToml('alice', proxy, {
    ...changes,
    account: { password: 'hunter2', ...changes.account },
  });
  const config = parseRadioConfig(toml + after, 'radio.toml', undefined, (warning) => warnings.push(warning));
  return { config, warnings };
}

describe('a server that is written wrongly is refused with the fix, and never reached in plain text', () => {
  test.each([
    ...[
      ';trasport=tls',
      ';tls',
      ';TLS',
      ';tsl',
      ';ssl',
      ';transports=tls',
      ';transport:tls',
      ';transport-tls',
      ';proto=tls',
      ';t=tls',
      ';trnsprt=x',
      ';secure',
      ';srtp=required',
      ';lr,transport=tls',
      ';transport%3Dtls',
      ';transport=udp;tls',
    ].map((end) => [end, /Write ;transport=tls/]),
    ['?transport=tls', /after a semicolon/],
    [';lr?transport=tls', /after a semicolon/],
    [';lr=on&transport=tls', /wrong place/],
    [';transport=tls;transport=udp', /more than one transport/],
    ...['=tsl', '=ssl', '=tls1.2', '=wss', '=', ''].map((end) => [
      `;transport${end}`,
      /Use transport=udp, tcp or tls/,
    ]),
    ['; transport=tls', /has a space/],
    [';transport = tls', /has a space/],
    [';transport=tls\u200b', /not ASCII/],
    [',transport=tls', /For TLS, write/],
    ['/tls', /For TLS, write/],
    [';transport=tls;srtp=required', /keys of their own/],
  ])('sip:ptt.example.org%s', (end, fix) => {
    expect(() => read(`sip:ptt.example.org${end}`)).toThrow(fix);
    expect(() => read('sip:a.example.org', { account: { backup_proxy: `sip:b.example.org${end}` } })).toThrow(
      fix,
    );
  });

  test.each([
    ['sips:ptt.example.org;transport=udp', /TLS does not run over UDP/],
    ['sips://ptt.example.org', /Remove the two slashes/],
    ['tls://ptt.example.org', /For TLS, write/],
    ['tls:alice@ptt.example.org', /wrong place/],
    ['sips;alice@ptt.example.org', /wrong place/],
    ['sips:ptt.example.org;verify=no', /keys of their own/],
  ])('%s', (proxy, fix) => expect(() => read(proxy)).toThrow(fix));
});

test.each([
  ['sip:ptt.example.org;lr', false],
  ['<sip:core@ptt.example.org:5060;lr=on;transport=TCP;ob>', false],
  ['tls.example.org', false],
  ['SIP:ptt.example.org:5061;Transport=TLS;lr', true],
  ['sips:ptt.example.org:5061;transport=tcp', true],
  [' sips:[2001:db8::1] ', true],
])('the legal server %s is taken without a word', (proxy, secure) => {
  const { config, warnings } = read(proxy);
  expect([isSecure(config.account.proxy), warnings]).toEqual([secure, []]);
});

test.each([
  [{ account: { uri: 'sip:alice@example.org;transport=tls' } }, /account.uri asks for TLS/],
  [{ account: { uri: 'sips:alice@example.org' } }, /write account.proxy with "sips:"/],
  [{ account: { service_uri: 'sips:ptt@example.org' } }, /service_uri asks for TLS/],
  [{ channel: [{ name: 'A', group: 'sip:a@example.org;transport=tls' }] }, /channel\[0\].group asks for TLS/],
  [
    { account: { dialect: 'poc2' }, channel: [{ name: 'A', group: 'sips:a@example.org' }] },
    /channel\[0\].group asks for TLS/,
  ],
  [{ account: { transport: 'tls' } }, /transport is part of account.proxy/],
  [{ tls: { enabled: true } }, /transport is part of account.proxy/],
  [{ tls: { verify: false } }, /always verified/],
  [{ tls: { passphrase: 'hunter2' } }, /tls.passphrase would not be used/],
  [{ tls: { srtp: 'required' } }, /Move it under \[account\]/],
  [{ account: { ca: 'ca.pem' } }, /Move it under \[tls\]/],
  [{ account: { state_dir: 'state' } }, /Move it to the top of the file/],
  [{ TLS: { ca: 'ca.pem' } }, /Did you mean "tls"/],
  ...[
    'change this',
    'Change This ',
    '********',
    '<your password>',
    'YOUR_PASSWORD_HERE',
    '{{ password }}',
  ].map((password) => [{ account: { password } }, /password is still a placeholder/]),
  [{ control: { token: 'put-your-token-here' } }, /token is still a placeholder/],
  [{ audio: { capture: 'file:a.wav', playback: 'file:./a.wav' } }, /would overwrite/],
  [{ audio: { playback: 'file:radio.toml' } }, /would overwrite/],
  [{ audio: { playback: 'file:' } }, /names no device/],
])('%j is refused', (changes, fix) => {
  expect(() => read('sip:ptt.example.org', changes)).toThrow(fix);
});

test.each([
  ['sip:ptt.example.org;x-site=4', {}, /parameter "x-site", which is ignored/],
  ['sip:ptt.example.org;transport=tcp;rport', {}, /parameter "rport", which is ignored/],
  ['sip:ptt.example.org;transport=tls;tls', {}, /parameter "tls", which is ignored/],
  ['sips:ptt.example.org?transport=tls', {}, /parameter "transport", which is ignored/],
  ['sip:ptt.example.org:5061', {}, /port of TLS.*nothing is encrypted/],
  ['sip:ptt.example.org:5061;transport=udp', {}, /port of TLS/],
  ['sip:ptt.example.org', { channel: [{ name: 'A', group: 'sips:a@example.org' }] }, /group asks for TLS/],
  ['sip:ptt.example.org', { account: { srtp: 'optional' } }, /srtp has no effect without TLS/],
  ['sip:ptt.example.org', { tls: {} }, /does not turn TLS on/],
  ['sip:ptt.example.org', { account: { password: 'secret' } }, /placeholder that "talkburst init" writes/],
  ['sip:ptt.example.org', { account: { password: 'changeme' } }, /looks like a placeholder/],
  ['sip:ptt.example.org', { account: { password: 'open\u00a0sesame' } }, /no-break space/],
  ['sip:ptt.example.org', { account: { password: 'Su\u0308d' } }, /separate accent/],
  ['sip:ptt.example.org', { account: { password: 'hunter2 ' } }, /ends with a space/],
  ['sip:ptt.example.org', { account: { password: 'hunter\t2' } }, /single quotes/],
  ['sip:ptt.example.org', { account: { dialect: 'poc2', access_token: 'abc' } }, /not used in PoC/],
  ['sip:ptt.example.org', { control: { listen: '0.0.0.0:8700' } }, /token travels unencrypted/],
])('%s with %j still works, with a warning', (proxy, changes, warning) => {
  expect(read(proxy, changes).warnings).toEqual([expect.stringMatching(warning)]);
});

test('a token, a passphrase and a key beside a certificate are masked', () => {
  const tls = {
    certificate: '-----BEGIN CERTIFICATE-----\n-----BEGIN PRIVATE KEY-----\nhidden',
    passphrase: 'hidden',
  };
  const { config } = read('sips:ptt.example.org', { tls, account: { access_token: 'hidden' } });
  expect(JSON.stringify(masked(config))).not.toContain('hidden');
});

test('the library refuses the same mistakes, and a setting that is given as an option', () => {
  const account = { uri: 'a@example.org', service_uri: 'ptt@example.org', proxy: 'example.org;tls' };
  expect(() => readConfig({ account }, () => {})).toThrow(/^account.proxy has the parameter "tls"/);
  expect(() => checkOptions({ tls: {} })).toThrow('There is no option "tls"');
});

describe('the lab', () => {
  test.each([
    ['core = "sip:127.0.0.1;tls"', /core has the parameter "tls"/],
    ['any_user.password = "change this"', /placeholder/],
  ])('refuses %s', (toml, fix) => expect(() => parseLabConfig(toml, 'lab.toml')).toThrow(fix));

  test.each([
    ['srtp = "required"', /srtp needs TLS/],
    ['any_group.members = ["a@x"]\n[[group]]\nuri = "g@x"', /open to all/],
    ['any_user.password = "p"\n[[user]]\nuri = "a@x"', /has no password, and is asked for none/],
    ['any_user.token = "t"\n[[user]]\nuri = "a@x"', /has no token, and is asked for none/],
  ])('warns of %s', (toml, advice) => {
    const warnings = [];
    parseLabConfig(toml, 'lab.toml', (warning) => warnings.push(warning));
    expect(warnings).toEqual([expect.stringMatching(advice)]);
  });
});
