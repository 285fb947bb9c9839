import { describe, expect, test, vi } from 'vitest';
import { MalformedError } from '../../src/common/errors.ts';
import { Notifier } from '../../src/sip/dialogs/notifier.ts';
import { type ReferRequest, Referrer } from '../../src/sip/dialogs/referrer.ts';
import { Subscription } from '../../src/sip/dialogs/subscription.ts';
import { BOB, bench, CREDENTIALS, sdp } from './support.ts';

describe('a subscriber', () => {
  async function subscribing() {
    const rig = await bench();
    const events: string[] = [];
    const subscription = new Subscription(
      rig.agent,
      { uri: BOB, event: 'presence', seconds: 600 },
      {
        notified: ({ body }) => {
          if (String(body) === 'bad') throw new MalformedError('bad body');
          events.push(String(body));
        },
        ended: (refusal) => events.push(`ended ${refusal?.status}`),
      },
    );
    subscription.renew();
    await rig.clock.run();
    const far = rig.peer.dialog(rig.peer.last('SUBSCRIBE'));
    const notify = (state: string, body = 'news') =>
      far.send('NOTIFY', ['Event: presence', `Subscription-State: ${state}`], body);
    const sent = () => rig.peer.all('SUBSCRIBE').map((each) => [each.at, each.tag('To') ?? 'new']);
    return { ...rig, subscription, events, far, notify, sent };
  }

  async function subscribed() {
    const rig = await subscribing();
    await rig.peer.answer('SUBSCRIBE', 200, ['Expires: 600']);
    await rig.notify('active');
    return rig;
  }

  test('refreshes in its dialog, and starts anew on 481', async () => {
    const { peer, clock, sent, agent, events } = await subscribed();
    await clock.run(300_000);
    await peer.answer('SUBSCRIBE', 481);
    await peer.answer('SUBSCRIBE', 200);
    await clock.run(10_000);
    expect(sent()).toEqual([
      [0, 'new'],
      [300_000, 'far'],
      [300_000, 'new'],
    ]);
    expect([agent.dialogCount, events]).toEqual([1, ['news']]);
  });

  test('takes a NOTIFY before the 200, and its shorter time', async () => {
    const { peer, clock, notify, sent, events } = await subscribing();
    await notify('active;expires=100');
    await peer.answer('SUBSCRIBE', 200, ['Expires: 600']);
    await clock.run(50_000);
    expect([sent(), events]).toEqual([
      [
        [0, 'new'],
        [50_000, 'far'],
      ],
      ['news'],
    ]);
  });

  test('starts anew when a termination overtakes the 200', async () => {
    const { peer, clock, notify, sent } = await subscribing();
    await notify('terminated;reason=probation;retry-after=7');
    await peer.answer('SUBSCRIBE', 200, ['Expires: 600']);
    await clock.run(7000);
    expect(sent()).toEqual([
      [0, 'new'],
      [7000, 'new'],
    ]);
  });

  test('starts anew when a termination crosses its refresh', async () => {
    const { peer, clock, notify, sent, events } = await subscribed();
    await clock.run(300_000);
    await notify('terminated;reason=deactivated');
    await peer.answer('SUBSCRIBE', 481);
    await clock.run(5000);
    expect([sent().at(-1), events]).toEqual([
      [305_000, 'new'],
      ['news', 'news'],
    ]);
  });

  test('ends when no NOTIFY follows the 200 (timer N)', async () => {
    const { peer, clock, events, agent } = await subscribing();
    await peer.answer('SUBSCRIBE', 200);
    await clock.run(32_000);
    expect([events, agent.dialogCount, clock.pending]).toEqual([['ended 408'], 0, 0]);
  });

  test('ends for good when rejected, even by a NOTIFY that it cannot read', async () => {
    const { peer, clock, notify, events, sent } = await subscribed();
    await notify('terminated;reason=rejected', 'bad');
    await clock.run(1_000_000);
    expect([peer.kinds.at(-1), events, sent().length]).toEqual(['400', ['news', 'ended undefined'], 1]);
  });

  test('answers another event package 489', async () => {
    const { peer, far } = await subscribed();
    await far.send('NOTIFY', ['Event: dialog', 'Subscription-State: active']);
    expect(peer.kinds.at(-1)).toBe('489');
  });

  test('unsubscribes, and keeps the dialog for the last NOTIFY', async () => {
    const { peer, clock, notify, subscription, agent, events } = await subscribed();
    const done = vi.fn();
    subscription.release(done);
    await clock.run();
    expect(peer.last('SUBSCRIBE').get('Expires')).toBe('0');
    await peer.answer('SUBSCRIBE', 200);
    await notify('terminated;reason=timeout');
    expect([peer.kinds.at(-1), agent.dialogCount, events]).toEqual(['200', 0, ['news']]);
    await clock.run(32_000);
    expect([done.mock.calls.length, clock.pending]).toEqual([1, 0]);
  });

  test('has nothing to release once abandoned', async () => {
    const { clock, subscription, sent } = await subscribed();
    const done = vi.fn();
    subscription.abandon();
    subscription.release(done);
    await clock.run();
    expect([done.mock.calls.length, sent().length]).toEqual([1, 1]);
  });
});

describe('a notifier', () => {
  async function watched(seconds = 60) {
    const rig = await bench();
    const resource = { text: 'one', describe: () => sdp(resource.text).parts, unwatched: vi.fn() };
    const far = rig.peer.dialog();
    await far.send('SUBSCRIBE', ['Event: presence;id=4', `Expires: ${seconds}`]);
    const [subscribe] = rig.requests;
    const notifier = new Notifier(rig.agent, subscribe, resource);
    notifier.subscribed(subscribe);
    far.toTag = subscribe.tag;
    await rig.clock.run();
    const sent = () => rig.peer.all('NOTIFY').map((each) => `${each.get('Subscription-State')} ${each.body}`);
    return { ...rig, resource, far, notifier, sent };
  }

  test('sends one NOTIFY at a time, with the latest state', async () => {
    const { peer, resource, notifier, sent } = await watched();
    for (const text of ['two', 'three']) {
      resource.text = text;
      notifier.changed();
    }
    await peer.answer('NOTIFY', 200);
    expect(sent()).toEqual(['active;expires=60 one', 'active;expires=60 three']);
    expect(peer.last('NOTIFY').get('Event')).toBe('presence;id=4');
  });

  test('lapses after the time of the latest refresh', async () => {
    const { peer, clock, far, sent, agent } = await watched();
    await peer.answer('NOTIFY', 200);
    await far.send('SUBSCRIBE', ['Event: presence;id=4', 'Expires: 100']);
    await peer.answer('NOTIFY', 200);
    await clock.run(100_000);
    expect([sent().at(-1), peer.last('NOTIFY').at, agent.dialogCount]).toEqual([
      'terminated;reason=timeout one',
      100_000,
      0,
    ]);
  });

  test('answers a fetch once, and lets go once', async () => {
    const { peer, resource, sent } = await watched(0);
    await peer.answer('NOTIFY', 481);
    expect([sent(), resource.unwatched.mock.calls.length]).toEqual([['terminated;reason=timeout one'], 1]);
  });

  test.each([
    [481, 0],
    [489, 0],
    [404, 0],
    [500, 1],
  ])('%i to a NOTIFY leaves %i subscriptions', async (status, left) => {
    const { peer, agent } = await watched();
    await peer.answer('NOTIFY', status);
    expect(agent.dialogCount).toBe(left);
  });
});

describe('a referrer', () => {
  async function inSession() {
    const rig = await bench({ credentials: CREDENTIALS });
    const { session, listener, far } = await rig.call();
    const referrer = new Referrer(session.dialog);
    listener.request = (transaction) => referrer.notified(transaction);
    async function refer(request: ReferRequest = {}) {
      const events: string[] = [];
      referrer.refer(request, {
        answered: ({ status }, subscribed) =>
          events.push(`${status} ${subscribed ? 'watched' : 'unwatched'}`),
        progress: ({ status }) => events.push(String(status)),
      });
      await rig.clock.run();
      return events;
    }
    function notify(event: string, status: number, dialog = far) {
      const state = `Subscription-State: ${status < 200 ? 'active' : 'terminated;reason=noresource'}`;
      return dialog.send(
        'NOTIFY',
        [`Event: ${event}`, state, 'Content-Type: message/sipfrag'],
        `SIP/2.0 ${status} So\r\n`,
      );
    }
    return { ...rig, refer, notify };
  }

  test('reports the real outcome after the 202, and then knows no more of it', async () => {
    const { peer, refer, notify } = await inSession();
    const events = await refer();
    await peer.answer('REFER', 202);
    for (const status of [100, 486, 200]) await notify('refer', status);
    expect([events, peer.kinds.slice(-3)]).toEqual([
      ['202 watched', '100', '486'],
      ['200', '200', '481'],
    ]);
  });

  test('only the 2xx can decline the subscription', async () => {
    const { peer, refer } = await inSession();
    const asked = await refer({ headers: [['Refer-Sub', 'false']] });
    await peer.answer('REFER', 200);
    const agreed = await refer({ headers: [['Refer-Sub', 'false']] });
    await peer.answer('REFER', 200, ['Refer-Sub: false']);
    expect([asked, agreed]).toEqual([['200 watched'], ['200 unwatched']]);
  });

  test('an early NOTIFY finds its own REFER among two, by the CSeq of the attempt that counted', async () => {
    const { peer, refer, notify } = await inSession();
    const [first, second] = [await refer(), await refer()];
    await peer.answer('REFER', 407, ['Proxy-Authenticate: Digest realm="r", nonce="n"']);
    await notify('refer;id=4', 180);
    expect([first, second]).toEqual([[], ['180']]);
  });

  test('outside the dialog, a REFER has its own until the outcome', async () => {
    const { peer, refer, notify, agent } = await inSession();
    const events = await refer({ outside: { uri: BOB } });
    await peer.answer('REFER', 202);
    expect(agent.dialogCount).toBe(2);
    await notify('refer', 200, peer.dialog(peer.last('REFER')));
    expect([events, agent.dialogCount]).toEqual([['202 watched', '200'], 1]);
  });

  test('stops watching after three silent minutes', async () => {
    const { peer, refer, clock, agent } = await inSession();
    await refer({ outside: { uri: BOB } });
    await peer.answer('REFER', 202);
    await clock.run(180_000);
    expect(agent.dialogCount).toBe(1);
  });
});
