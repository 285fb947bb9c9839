import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { silentLog } from '../../src/common/log.ts';
import { systemRandom } from '../../src/common/random.ts';
import { systemNetwork } from '../../src/common/system-network.ts';
import { Session } from '../../src/sip/dialogs/session.ts';
import { Transport } from '../../src/sip/transport/transport.ts';
import { UserAgent } from '../../src/sip/user-agent.ts';
import { ScriptedPeer } from './scripted-peer.ts';
import { AGENT, BOB, filler } from './support.ts';

const platform = { clock: systemClock, network: systemNetwork, random: systemRandom, log: silentLog };
const ANY_PORT = { address: '127.0.0.1', port: 0 };

test.each([
  { protocol: 'udp', bytes: 100, tcp: true, via: 'UDP' },
  { protocol: 'tcp', bytes: 100, tcp: true, via: 'TCP' },
  { protocol: 'udp', bytes: 60_000, tcp: true, via: 'TCP' },
  { protocol: 'udp', bytes: 3000, tcp: false, via: 'UDP' },
] as const)(
  'a call of $bytes bytes to a $protocol proxy goes by $via',
  async ({ protocol, bytes, tcp, via }) => {
    const transport = await Transport.open(platform, ANY_PORT);
    const peer = await ScriptedPeer.open(platform, ANY_PORT, transport.local, async () => {}, tcp);
    const agent = new UserAgent(platform, transport, { ...AGENT, proxy: { protocol, ...peer.socket.local } });
    onTestFinished(() => {
      agent.close();
      peer.close();
    });
    const heard = (kind: string) => vi.waitFor(() => peer.last(kind), { interval: 5, timeout: 10_000 });
    const ended = vi.fn();
    Session.invite(agent, { uri: BOB, ...filler(bytes) }, { offered() {}, request() {}, ended });

    const invite = await heard('INVITE');
    expect([invite.get('Via').slice(8, 11), invite.connection ? 'TCP' : 'UDP', invite.body.length]).toEqual([
      via,
      via,
      bytes,
    ]);
    await peer.reply(invite, 200);
    await heard('ACK');
    if (protocol === 'tcp') await peer.connect();
    await peer.dialog(invite).send('BYE');
    await heard('200');
    expect([ended.mock.calls, agent.dialogCount]).toEqual([[[{ cause: 'peer-hung-up' }]], 0]);
  },
);
