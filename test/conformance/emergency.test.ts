// Emergencies as a server other than the lab may tell of them.
import { expect, test } from 'vitest';
import { BOB, bench, FIRE_1 } from './bench.ts';
import { mcpttInfo, multipart } from './bodies.ts';

function fromBob(b, flags, media = {}) {
  const info = mcpttInfo({ type: 'prearranged', caller: BOB, group: FIRE_1 });
  const marks = Object.entries(flags).map(
    ([name, on]) => `<${name} type="Normal"><mcpttBoolean>${on}</mcpttBoolean></${name}>`,
  );
  const text = info.text.replace('</mcptt-Params>', `${marks.join('')}$&`);
  return multipart(b.sdp({ port: 7000, ...media }), { ...info, text });
}

test('an alert comes with the INVITE of an emergency call, and ends with a re-INVITE', async () => {
  const b = await bench('mcptt');
  const { dialog } = await b.invite([], {
    content: fromBob(b, { 'emergency-ind': true, 'alert-ind': true }),
  });
  expect(b.status).toMatchObject({
    call: { state: 'active', priority: 'emergency' },
    alerts: [{ from: { uri: BOB }, group: FIRE_1 }],
  });
  await b.modify(
    'INVITE',
    fromBob(b, { 'emergency-ind': false, 'alert-ind': false }, { version: 2 }),
    dialog,
  );
  expect(b.status).toMatchObject({ call: { state: 'active', priority: 'normal' }, alerts: [] });
});

test('a new call that brings no alert leaves one that stands', async () => {
  const b = await bench('mcptt');
  for (const alert of [true, false]) {
    const { dialog } = await b.invite([], {
      content: fromBob(b, { 'emergency-ind': true, 'alert-ind': alert }),
    });
    await dialog.request('BYE');
  }
  expect(b.status.alerts).toHaveLength(1);
});
