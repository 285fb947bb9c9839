import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Findings } from '../../src/cli/doctor/findings.ts';
import { checkServers } from '../../src/cli/doctor/servers.ts';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { root, scratch } from '../support/processes.ts';
import { SimulatedNetwork } from '../support/simulated-network.ts';
import { radioToml } from '../support/station.ts';

const PROFILE = `name = "Test board"
[audio]
capture = "hw:CARD=Mic"
playback = "hw:CARD=Horn"

[[button]]
chip = "gpio"
line = "PTT"

[[button]]
action = "answer"
device = "Speaker mic*"
key = "KEY_F1"

[[knob]]
action = "volume"
chip = "gpio"
a = 5
b = 6

[[output]]
shows = "transmit"
led = "ACT"
`;

function read(profile, changes = {}) {
  const folder = scratch();
  writeFileSync(join(folder, 'profile.toml'), profile);
  return parseRadioConfig(
    radioToml('alice', 'sip:127.0.0.1', { board: './profile.toml', ...changes }),
    join(folder, 'radio.toml'),
  );
}

test("a radio's own file adds to its board's profile, and wins where they meet", () => {
  const config = read(PROFILE, {
    audio: { playback: 'hw:CARD=Headset' },
    button: [{ action: 'replay', chip: 'gpio', line: 'PTT' }],
  });
  expect(config.audio).toMatchObject({ capture: 'hw:CARD=Mic', playback: 'hw:CARD=Headset' });
  expect(config.button.map(({ action }) => action)).toEqual(['answer', 'replay']);
  expect([config.knob.length, config.output.length]).toEqual([1, 1]);
});

test.each([
  [
    'KEY_F1',
    'KEY_VOLUMUP',
    'profile.toml, line 13: button[1].key is not known to the kernel. Did you mean "KEY_VOLUMEUP"?',
  ],
  ['b = 6', 'b = "PTT"', 'line 15: knob[0] uses line PTT of gpio, which is taken.'],
  ['line = "PTT"', 'lien = "PTT"', 'line 8: button[0].lien is not known. Did you mean "line"?'],
  ['"transmit"', '"transmitt"', 'line 22: output[0].shows cannot be "transmitt". Did you mean "transmit"?'],
])('%s written as %s is named by file, line and fix', (right, wrong, message) => {
  expect(() => read(PROFILE.replace(right, wrong))).toThrow(message);
});

test.each(readdirSync(join(root, 'board')).filter((name) => !name.includes('.')))(
  'the board %s is found by name, and has a talk button',
  (board) => {
    const config = parseRadioConfig(radioToml('alice', 'sip:127.0.0.1'), 'radio.toml', board);
    expect(config.button.map(({ action }) => action)).toContain('ptt');
  },
);

test('a board that does not exist suggests one that does', () => {
  expect(() => read('', { board: 'qemu-vrit' })).toThrow('Did you mean "qemu-virt"?');
});

test('the doctor names a server that does not resolve', async () => {
  const config = parseRadioConfig(radioToml('alice', 'sip:ptt.example.org'), 'radio.toml');
  const findings = new Findings(() => {});
  await checkServers(config, new SimulatedNetwork().host('127.0.0.2'), false, findings);
  expect(findings.checks).toMatchObject([
    { ok: false, message: expect.stringContaining('The name ptt.example.org does not resolve (ENOTFOUND).') },
  ]);
  expect(findings.unchecked.map(({ subject }) => subject)).toEqual([
    'credentials',
    'authorisation',
    'channels',
  ]);
});
