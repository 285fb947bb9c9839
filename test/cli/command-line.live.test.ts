import { closeSync, openSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { control, root, scratch, start, talkburst } from '../support/processes.ts';

const EXAMPLE = join(root, 'scripts/image/boot/talkburst.example.toml');
const modeOf = (file: string) => statSync(file).mode & 0o777;

test('every command has help with examples, and the manual has it and each of its options', () => {
  const manual = readFileSync(join(root, 'docs/reference/commands.md'), 'utf8');
  const { stdout: overview, status } = talkburst(['--help']);
  const commands = overview
    .split('Commands:')[1]
    .split('Examples:')[0]
    .match(/(?<=^ {2})(?!help)[\w-]+/gm);
  expect([status, commands.length]).toEqual([0, 11]);
  for (const command of [...commands, 'config check']) {
    const { stdout } = talkburst([...command.split(' '), '--help']);
    expect(stdout).toContain(`Examples:\n  talkburst ${command}`);
    const names = [`\`talkburst ${command}`, ...stdout.match(/--[a-z]+/g)];
    expect(names.filter((name) => !manual.includes(name))).toEqual([]);
  }
});

test('--version is the version alone', () => {
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  expect(talkburst(['--version'])).toMatchObject({ status: 0, stdout: `${version}\n` });
});

test.each([
  ['', /Usage: talkburst/],
  ['doctr', /Did you mean doctor/],
  ['run', /--config/],
  ['run -c absent.toml', /no such file/],
  ['demo --json --stay', /cannot be used with/],
  ['demo --out /proc/heard', /Choose another with --out/],
  ['ctl --token é status', /Copy it again/],
  ['report --json absent', /^There is no absent/],
  ['report --out trial.pdf', /cannot be written as .pdf. End --out with .html/],
  ['init --proxy sip:example.org;tls', /^--proxy has the parameter "tls"/],
  ['init --listen 192.0.2.1:8700', /^--listen has an address that this machine does not have/m],
  ['init --uri alice', /^--uri is not an address/],
  ['init --listen 8700', /^--listen is not an IP address and port/],
  ['init absent/radio.toml', /cannot be written \(ENOENT\)/],
  ['init --force .', /not a plain file/],
])('"talkburst %s" exits 2 with the fix, and no stack trace', (line, fix) => {
  const { status, stdout, stderr } = talkburst(line.split(' ').filter(Boolean), { cwd: scratch() });
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(fix);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('output that is lost is a failure', () => {
  const full = openSync('/dev/full', 'w');
  const { status, stderr } = talkburst(['init', '-'], { stdio: ['ignore', full, 'pipe'] });
  closeSync(full);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/^The output cannot be written \(ENOSPC\).*\n$/),
  ]);
});

test('init writes for its owner alone, and replaces a file only when told to', () => {
  const cwd = scratch();
  const file = join(cwd, 'radio.toml');
  writeFileSync(file, 'mine', { mode: 0o644 });
  symlinkSync(file, join(cwd, 'link.toml'));
  expect(talkburst(['init'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--force'),
  });
  expect(talkburst(['init', 'link.toml'], { cwd }).status).toBe(2);
  expect(readFileSync(file, 'utf8')).toBe('mine');

  expect(talkburst(['init', '--force'], { cwd }).status).toBe(0);
  expect(talkburst(['init', 'bob.toml'], { cwd }).status).toBe(0);
  expect([file, join(cwd, 'bob.toml')].map(modeOf)).toEqual([0o600, 0o600]);
  expect(readFileSync(file, 'utf8')).toBe(talkburst(['init', '-']).stdout);
});

test("init's file is still valid with every suggestion taken", () => {
  const taken = talkburst(['init', '-']).stdout.replace(/^# (?=\w+ = |\[\[)/gm, '');
  expect(parseRadioConfig(taken, 'radio.toml')).toMatchObject({
    account: { name: 'Alice' },
    audio: { capture: expect.stringMatching(/^file:/) },
    button: expect.arrayContaining([expect.objectContaining({ line: 17 })]),
  });
});

test("init's file comes into service on a bare lab, and doctor tells a script how it stands", async () => {
  const cwd = scratch();
  const lab = start(['lab', '--listen', '127.0.0.1:0', '--json'], {
    env: { ...process.env, XDG_STATE_HOME: cwd },
  });
  const where = JSON.parse(await lab.printed(/^(\{"uri".*)\n/m));
  expect(where).toMatchObject({
    uri: `sip:127.0.0.1:${where.port}`,
    address: '127.0.0.1',
    users: 0,
    groups: 0,
  });

  talkburst(['init', '--proxy', where.uri, '--listen', '127.0.0.1:0'], { cwd });
  const url = await start(['run', '-c', 'radio.toml'], { cwd }).printed(/"url":"(ws:[^"]+)"/);
  const api = await control(url, readFileSync(join(cwd, 'radio-state/control-token'), 'utf8').trim());
  await api.reaches({ service: 'ready', channel: 'Fire 1' });

  const file = join(cwd, 'radio.toml');
  writeFileSync(file, readFileSync(file, 'utf8').replace(/^# (?=capture|playback)/gm, ''));
  const { status, stdout } = talkburst(['doctor', '-c', file, '--json']);
  const { ok, checks } = JSON.parse(stdout);
  expect([status, ok]).toEqual([1, false]);
  expect(checks.filter((check) => !check.ok)).toEqual([
    { subject: 'microphone', ok: false, message: expect.stringContaining('speech.wav') },
  ]);
});

test('provision tells a script what a file holds', () => {
  expect(talkburst(['provision', EXAMPLE])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('line 7: account.password is still a placeholder'),
  });
  const file = join(scratch(), 'talkburst.toml');
  writeFileSync(file, readFileSync(EXAMPLE, 'utf8').replace('change this', 'open-sesame'));
  expect(JSON.parse(talkburst(['provision', file, '--json']).stdout)).toEqual({
    uri: 'sip:alice@example.org',
    channels: 1,
    wifi: false,
    installed: false,
  });
});

test.each(['config check', 'run -c'])('"%s" says where a [wifi] table belongs', (command) => {
  const file = join(scratch(), 'talkburst.toml');
  writeFileSync(file, readFileSync(EXAMPLE, 'utf8').replace(/^# (?=\w+ = |\[)/gm, ''));
  expect(talkburst([...command.split(' '), file])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/line \d+: wifi .*"talkburst provision/),
  });
});
