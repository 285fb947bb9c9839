import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { address } from '../../src/radio/requests.ts';
import { sameIdentity } from '../../src/sip/messages/uri.ts';
import { expectHeard, world } from '../support/world.ts';

test.each([
  ['grp:alpha', 'grp:alpha'],
  ['<URN:fire:1>', 'urn:fire:1'],
  ['mcptt:alpha@example.org', 'mcptt:alpha@example.org'],
  ['tel:+1 555 0100', 'tel:+15550100'],
  ['fire1@example.org:5060', 'sip:fire1@example.org:5060'],
])('%s is the identity %s', (typed, identity) => expect(v.parse(address, typed)).toBe(identity));

test.each([
  'alpha',
  'example.org:5060',
  'spi:a@example.org',
  'sip://a@example.org',
  'grp:',
  'grp:a b',
  'grp:a?Subject=x',
  'grp:a>',
])('%s is no identity', (typed) => expect(v.is(address, typed)).toBe(false));

test.each([
  ['tel:+1-555-0100', 'tel:+1(555)0100', true],
  ['urn:Fire:a', 'URN:fire:a', true],
  ['urn:fire:a', 'urn:fire:A', false],
  ['tel:100;phone-context=a.example.org', 'tel:100;phone-context=b.example.org', false],
])('%s and %s name the same: %s', (one, other, same) => expect(sameIdentity(one, other)).toBe(same));

describe.each([
  ['mcptt', true, 'grp:alpha', 'grp:alpha'],
  ['mcptt', false, 'tel:+1-555-0100', 'tel:+15550100'],
  ['mcptt', true, 'urn:Fire:1', 'urn:fire:1'],
  ['poc2', true, 'tel:100;phone-context=example.org', 'tel:1-00;phone-context=example.org'],
  ['poc1', false, 'grp:alpha', 'grp:alpha'],
])('%s, pre-established %s', (dialect, pre_established, group, spelt) => {
  test(`a channel for ${group} carries speech both ways, and an emergency`, async () => {
    const { radio, say, clock } = await world({ dialect, lab: { group: [{ uri: group }] } });
    const on = (group) => ({ account: { pre_established }, channel: [{ name: 'Alpha', group }] });
    const [alice, bob] = [await radio('alice', on(group)), await radio('bob', on(spelt))];
    await say(alice);
    expectHeard(bob.speaker.heard, alice.microphone.pcm);
    await say(bob);
    expectHeard(alice.speaker.heard, bob.microphone.pcm);
    await alice.call('emergency.start');
    await clock.run(1000);
    expect(sameIdentity(alice.status.distress.request.targets[0], group)).toBe(true);
    expect(bob.status).toMatchObject({ service: 'ready', call: { state: 'active' } });
  });
});

test('a user whose MCPTT ID is no SIP URI can be called by it', async () => {
  const { radio, say } = await world();
  const [alice, bob] = [await radio('alice'), await radio('bob', { account: { mcptt_id: 'urn:staff:7' } })];
  await alice.call('call.start', { type: 'private', targets: ['urn:staff:7'] });
  await say(alice);
  expectHeard(bob.speaker.heard, alice.microphone.pcm);
});
