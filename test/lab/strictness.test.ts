// What a careless client sends: our own messages, with one thing spoilt on the way.
import { expect, test } from 'vitest';
import { uriOf } from '../support/station.ts';
import { LAB, world } from '../support/world.ts';

const call = (radio) => radio.call('call.start', { type: 'prearranged' });
const adhoc = (radio) => radio.call('call.start', { type: 'adhoc', targets: ['bob', 'carol'].map(uriOf) });

test.each([
  ['mcptt', 'INVITE', ';require;explicit', '', '403'],
  ['mcptt', 'INVITE', /;\+g\.3gpp\.mcptt;\+/, ';+', '403'],
  ['mcptt', 'INVITE', /AMR/g, 'XYZ', '488'],
  ['mcptt', 'INVITE', 'v=0', 'x=0', '400'],
  ['mcptt', 'INVITE', 'Session-Expires: 1800', 'Session-Expires: 10', '422'],
  ['mcptt', 'PUBLISH', 'automatic<', 'autoXXXXX<', '400'],
  ['mcptt', 'PUBLISH', /(Event: presence\r\nExpires:) \d+/, '$1 3600', '423'],
  ['mcptt', 'PUBLISH', '</poc-settings>', '</poc-settingz>', '400'],
  ['mcptt', 'REFER', 'local-tag=', 'local-tag=x', '481', call],
  ['mcptt', 'REFER', /Require: multiple-refer\r\n/, '', '400', call],
  ['mcptt', 'REFER', 'Content-ID: <', 'Content-ID: <x', '400', call],
  ['mcptt', 'REFER', /Accept-Contact/g, 'Accept-Kontakt', '403', call],
  ['mcptt', 'REFER', 'prearranged', 'prearrangeX', '400', call],
  ['poc2', 'INVITE', /Accept-Contact.*\r\n/, '', '403'],
  ['poc2', 'INVITE', 'Max-Forwards', 'Resource-Priority: ets.0\r\nMax-Forwards', '403 .*"114 '],
  ['poc2', 'REFER', 'Max-Forwards', 'Resource-Priority: ets.0\r\nMax-Forwards', '403 .*"115 ', call],
  ['poc2', 'REFER', '+g.poc.talkburst', '+g.poc.talkburst;+g.poc.discretemedia', '403', call],
  ['poc2', 'REFER', 'session=prearranged', 'uriusage=group', '403 .*"130 ', call],
  ['poc2', 'REFER', 'Refer-Sub: false', 'Refer-Sub: true', '400', adhoc],
])('%s: a %s with %s made %j gets %s', async (dialect, method, right, wrong, status, act = () => {}) => {
  const { radio, clock, net, sipFrom } = await world({
    dialect,
    lab: {
      user: ['alice', 'bob', 'carol'].map((name) => ({ uri: uriOf(name), resource_priority: 'ets.0' })),
    },
  });
  await radio('bob');
  const host = net.host.bind(net);
  net.host = (address) => {
    const platform = host(address);
    const connect = async (remote) => {
      const connection = await platform.network.connect(remote);
      const { write } = connection;
      connection.write = (data) =>
        write(String(data).startsWith(method) ? Buffer.from(String(data).replace(right, wrong)) : data);
      return connection;
    };
    return { ...platform, network: { ...platform.network, connect } };
  };
  const alice = await radio('alice', { account: { proxy: `sip:${LAB};transport=tcp` } }, { wait: false });
  await clock.run(200);
  await act(alice);
  await clock.run(200);
  const refusal = sipFrom(LAB).find((text) => /^SIP\/2.0 [4-6]/.test(text));
  expect(refusal).toMatch(new RegExp(`^SIP/2.0 ${status}`, 's'));
  expect(refusal).toMatch(new RegExp(`CSeq: \\d+ ${method}`));
});
