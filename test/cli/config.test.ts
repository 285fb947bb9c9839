import { describe, expect, test } from 'vitest';
import { masked, parseRadioConfig } from '../../src/config/radio-config.ts';
import { decodeText } from '../../src/config/text-file.ts';
import { parseLabConfig } from '../../src/lab/config.ts';

const FILE = `state_dir = "state"

[account]
dialect = "mcptt"
uri = "sip:alice@example.org"
name = "Zoë – Engine 1"
password = "hunter2"
proxy = "sip:127.0.0.1:5060;transport=udp"
service_uri = "sip:ptt@example.org"

[[channel]]
name = "Fire 1"
group = "sip:fire1@example.org"

[[channel]]
name = "Fire 2"
group = "sip:fire2@example.org"
type = "chat"

[audio]
capture = "file:speech.wav"

[control]
token = "a-long-random-string"
`;

const read = (text) => parseRadioConfig(text, '/etc/radio/radio.toml');

test.each(['password_file', 'access_token_file'])('%s is found beside the file', (key) => {
  const { account } = read(FILE.replace('password = "hunter2"', `${key} = "secret"`));
  expect(account[key]).toBe('/etc/radio/secret');
});

test('defaults are filled in, paths start from the file, and secrets are masked', () => {
  const config = read(FILE);
  expect(config).toMatchObject({
    state_dir: '/etc/radio/state',
    account: { mcptt_id: 'sip:alice@example.org', pre_established: true, answer_mode: 'auto' },
    channel: [{ type: 'prearranged' }, { type: 'chat' }],
    audio: {
      capture: 'file:/etc/radio/speech.wav',
      playback: 'default',
      codecs: ['AMR-WB', 'AMR'],
      ptime: 20,
    },
    control: { listen: '127.0.0.1:8700' },
  });
  expect(read(FILE.replace('mcptt', 'poc1')).audio).toMatchObject({ packing: 'octet-aligned', ptime: 160 });
  expect(JSON.stringify(masked(config))).not.toMatch(/hunter2|random-string/);
});

test.each([
  ['a byte-order mark', Buffer.from(`\uFEFF${FILE}`)],
  ['CRLF', Buffer.from(FILE.replaceAll('\n', '\r\n'))],
  ['UTF-16', Buffer.from(`\uFEFF${FILE}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(FILE, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from(FILE.replace('–', '\x96'), 'latin1')],
  ['other letter case', Buffer.from(FILE.replace('"mcptt"', '"MCPTT"').replace('"chat"', '"Chat"'))],
  ['no sip:', Buffer.from(FILE.replaceAll('sip:', ''))],
])('a file with %s reads the same', (_, bytes) => {
  expect(read(decodeText(bytes))).toEqual(read(FILE));
});

test.each([
  ['Windows-1251', '\xcf\xee\xe6\xe0\xf0'],
  ['GBK', '\xcf\xfb\xb7\xc0\xb6\xd3'],
  ['UTF-8 with a stray byte', 'Zo\xc3\xab \xff'],
])('a name in %s is refused, not misread', (_, name) => {
  const bytes = Buffer.from(FILE.replace('Zoë – Engine 1', name), 'latin1');
  expect(() => decodeText(bytes, 'radio.toml')).toThrow(/^radio.toml, line 6: .*Save the file as UTF-8/);
});

describe('a mistake is named by line, key and fix', () => {
  test.each([
    ['password =', 'pasword =', 'line 7: account.pasword is not known. Did you mean "password"?'],
    ['[audio]', '[audoi]', 'line 20: audoi is not known. Did you mean "audio"?'],
    ['type = "chat"', 'type = "chatt"', 'line 18: channel[1].type cannot be "chatt". Did you mean "chat"?'],
    ['group = "sip:fire2@example.org"', '', 'line 15: channel[1].group is missing. Add it.'],
    ['"Fire 2"', '"fire 1"', 'line 16: channel[1].name is that of an earlier channel.'],
    ['"sip:alice@example.org"', '"alice"', 'line 5: account.uri is not an address.'],
    ['transport=udp', 'transport=sctp', 'line 8: account.proxy asks for a transport that there is not.'],
    [
      'dialect = "mcptt"',
      'backup_proxy = "sips:b.example.org"',
      'line 4: account.backup_proxy and account.proxy must both',
    ],
    ['dialect = "mcptt"', 'srtp = "required"', 'line 4: account.srtp needs TLS'],
    ['[control]', '[tls]\nca = "ca.pem"\n[control]', 'line 24: tls.ca would not be used.'],
    [':5060', ':70000', 'line 8: account.proxy is not a server.'],
    ['dialect = "mcptt"', 'pre_established = "yes"', 'line 4: account.pre_established must be true or false'],
    [
      'dialect = "mcptt"',
      'password_file = "p"',
      'line 4: account.password_file cannot stand beside account.password.',
    ],
    ['"hunter2"', 'hunter2', 'line 7: password is not valid TOML'],
    ['"hunter2"', '“hunter2”', 'straight, not curly'],
    ['"hunter2"', '2222222', 'line 7: account.password must be text. Put it in quotes.'],
    ['state_dir = "state"', 'version = 2', 'line 1: version names a format that this release does not know.'],
    ['[control]', '[poc]\nqoe = "premium"\n[control]', 'line 24: poc.qoe needs account.dialect = "poc2".'],
    ['[audio]', '[[audio]]', 'line 20: audio must be one table'],
  ])('%s written as %s', (right, wrong, message) => {
    const attempt = () => read(FILE.replace(right, wrong));
    expect(attempt).toThrow(message);
    expect(attempt).not.toThrow(/hunter2|2222222/);
  });

  test("in the lab's file too", () => {
    const toml = '[[user]]\nuri = "a@x"\n[[group]]\nuri = "g@x"\nmembers = ["a@x", "b@x"]';
    expect(() => parseLabConfig(toml, 'lab.toml')).toThrow(
      'lab.toml, line 5: group[0].members[1] is no user.',
    );
    expect(() => parseLabConfig('listen = "0.0.0.0:5060"', 'lab.toml')).toThrow('Add address');
  });
});
