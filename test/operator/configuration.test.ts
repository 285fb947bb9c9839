import { stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { masked, parseRadioConfig } from '../../src/config/radio-config.ts';

const parse = ({ operator = {}, account = {}, ...others }) =>
  parseRadioConfig(
    stringify({
      ...others,
      account: { proxy: 'sip:ptt.example.org', ...account },
      operator: { initial_configuration: 'https://cms.example.org/init.xml', ...operator },
    }),
    '/etc/talkburst/radio.toml',
  );

test('with an operator, the account needs only its proxy, and tls.ca serves HTTPS beside plain SIP', () => {
  const config = parse({
    tls: { ca: 'ca.pem' },
    emergency: { channel: 'From the profile' },
    operator: { initial_configuration: 'init.xml' },
  });
  expect(config.operator.initial_configuration).toBe('/etc/talkburst/init.xml');
  expect(config.tls.ca).toBe('/etc/talkburst/ca.pem');
});

test.each([
  [{ operator: { initial_configuration: 'http://127.0.0.1/init.xml' } }, /must be an https:/],
  [{ operator: { initial_configuration: 'https://alice:pw@cms.example.org/' } }, /no password in it/],
  [{ operator: { password: 'open-sesame' } }, /operator.username is missing/],
  [{ operator: { username: 'a', password: 'open-sesame', password_file: 'p' } }, /cannot stand beside/],
  [{ operator: { url: 'https://cms.example.org' } }, /Did you mean "initial_configuration"/],
  [{ operator: { group_path: '../{group}' } }, /not a path below the XCAP root/],
  [{ operator: { scopes: ['openid profile'] } }, /not one scope/],
  [{ account: { dialect: 'poc2' } }, /operator is for MCPTT/],
  [{ account: { access_token: 'abc' } }, /would not be used/],
])('%j is refused', (tables, message) => expect(() => parse(tables)).toThrow(message));

test("the operator's secrets are masked", () => {
  const config = parse({
    operator: { username: 'alice', password: 'open-sesame', client_secret: 'open-barley' },
  });
  expect(JSON.stringify(masked(config))).not.toContain('open-');
});
