import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { expect, test, vi } from 'vitest';
import { Findings } from '../../src/cli/doctor/findings.ts';
import { checkOperator } from '../../src/cli/doctor/operator.ts';
import { parseRadioConfig } from '../../src/config/radio-config.ts';
import { shortHash } from '../../src/operator/short-hash.ts';
import { scratch } from '../support/processes.ts';
import { LAB, world } from '../support/world.ts';

const HOST = 'cms.example.org';

async function bench() {
  const { net, clock, lab } = await world({ lab: { operator: { host: HOST } } });
  net.names.set(HOST, LAB);
  const folder = join(scratch(), 'state');
  const operator = {
    initial_configuration: lab.operator.initialConfigurationUrl,
    username: 'alice',
    password: 'secret',
    client_id: 'radio',
  };
  const config = parseRadioConfig(
    stringify({ state_dir: folder, account: { proxy: `sip:${LAB}` }, operator }),
    'radio.toml',
  );
  const answer = lab.operator.answer.bind(lab.operator);
  const spy = vi.spyOn(lab.operator, 'answer');
  async function doctor() {
    const lines = [];
    let done = false;
    const checked = checkOperator(
      config,
      net.host('127.0.0.2'),
      undefined,
      new Findings((line) => lines.push(line)),
    );
    void checked.finally(() => {
      done = true;
    });
    await clock.until(() => done, 120_000);
    return lines.join('\n');
  }
  return {
    net,
    lab,
    folder,
    doctor,
    /** `rule` may answer in the lab's place. */
    script: (rule) => spy.mockImplementation((request) => rule(request) ?? answer(request)),
    passwordsSent: () => spy.mock.calls.filter(([{ path }]) => path === '/idms/login').length,
  };
}

test('a name that does not resolve is the first failure, and nothing after it is tried', async () => {
  const { net, doctor } = await bench();
  expect(await doctor()).toMatch(/^ok +DNS +cms.example.org resolves\nok +TLS/);
  net.names.clear();
  expect(await doctor()).toMatch(/^FAIL +DNS +.*name servers\.(\nskip .*){3}$/);
});

test('a server that goes away is waited for once', async () => {
  const { lab, doctor, script } = await bench();
  script(({ path }) => void (path.includes('user-profile') && lab.operator.close()));
  const output = await doctor();
  expect(output.match(/^FAIL +\S+ \S+/gm)).toEqual(['FAIL  user profile']);
  expect(output).toMatch(/skip +service configuration/);
});

test('a document that the radio does without is a warning when it is missing, and a failure when it is broken', async () => {
  const { doctor, script } = await bench();
  script(({ path }) =>
    path.includes('ue-config')
      ? { status: 404 }
      : path.includes('service-config')
        ? { status: 200, body: '<a' }
        : undefined,
  );
  expect(await doctor()).toMatch(/warn +UE configuration.*\nFAIL +service configuration .*bad XML/);
});

test('a password whose fate is not known is sent twice at most', async () => {
  const { doctor, script, passwordsSent } = await bench();
  script(({ path }) => (path === '/idms/login' ? { status: 502 } : undefined));
  await doctor();
  await doctor();
  expect(await doctor()).toMatch(/FAIL +sign-in .*wait 15 minutes/);
  expect(passwordsSent()).toBe(2);
});

test('a password that the radio has had refused is not sent', async () => {
  const { folder, doctor, passwordsSent } = await bench();
  const attempts = {
    password: shortHash('alice', 'secret'),
    unanswered: 0,
    refused: { kind: 'password', message: 'Refused.' },
  };
  mkdirSync(folder);
  writeFileSync(join(folder, 'sign-in.json'), JSON.stringify({ version: 1, setup: '', attempts }));
  expect(await doctor()).toMatch(/FAIL +sign-in +Refused.*talkburst login/);
  expect(passwordsSent()).toBe(0);
});

test('no password is sent if the try cannot be noted', async () => {
  const { folder, doctor, passwordsSent } = await bench();
  writeFileSync(folder, 'not a folder');
  expect(await doctor()).toMatch(/FAIL +sign-in .*only if it can note/);
  expect(passwordsSent()).toBe(0);
});
