import { onTestFinished, vi } from 'vitest';
import { parseLabConfig } from '../../src/lab/config.ts';
import { Lab } from '../../src/lab/lab.ts';
import { responseTo, SipRequest } from '../../src/sip/messages/message.ts';
import { Transport } from '../../src/sip/transport/transport.ts';
import { world } from './world.ts';

/** A world in which `rule.answer(request, labAddress)` may answer `[status, headers]` in a lab's place. */
export async function scriptedWorld(options = {}) {
  const rule = { answer: (..._) => undefined, count: 0 };
  const open = Transport.open.bind(Transport);
  const spy = vi.spyOn(Transport, 'open').mockImplementation(async (...given) => {
    const transport = await open(...given);
    if (transport.local.port !== 5060) return transport;
    let { user } = transport;
    const receive = (message, source) => {
      const asked = message instanceof SipRequest && message.method !== 'ACK';
      const [status, headers] = (asked && rule.answer(message, transport.local.address)) || [];
      if (!status) return user?.receive(message, source);
      rule.count++;
      transport.respond(responseTo(message, status, 'scripted', { headers }), source);
    };
    return Object.defineProperty(transport, 'user', {
      get: () => user && { ...user, receive },
      set(next) {
        user = next;
      },
    });
  });
  onTestFinished(() => spy.mockRestore());
  return { ...(await world(options)), rule };
}

/** An open lab at another address. */
export async function secondLab(net, address) {
  const lab = await Lab.start(net.host(address), parseLabConfig(`listen = "${address}:5060"`, 'lab.toml'));
  onTestFinished(() => lab.close());
}
