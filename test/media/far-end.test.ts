import { describe, expect, test } from 'vitest';
import { type Evidence, FarEnd, type SourceRule } from '../../src/media/far-end.ts';

const at = (host: number, port: number) => ({ address: `127.0.0.${host}`, port });
const SDP = at(2, 4000);

function farEnd(rule: SourceRule) {
  const end = new FarEnd(SDP, rule);
  const hears = (from: typeof SDP, evidence: Evidence = 'plain', now = 0) => {
    const admitted = end.admits(from, evidence);
    if (admitted) end.heard(from, evidence, now);
    return admitted;
  };
  return { end, hears };
}

describe('without latching', () => {
  test('another port of the peer is heard only until the advertised one has spoken', () => {
    const { end, hears } = farEnd({});
    expect([hears(SDP, 'keep-alive'), hears(at(2, 5000)), hears(at(3, 4000))]).toEqual([true, true, false]);
    expect([hears(SDP), hears(at(2, 5000))]).toEqual([true, false]);
    expect([hears(at(2, 5000), 'authentic'), hears(at(3, 4000), 'authentic')]).toEqual([true, false]);
    expect(end.destination).toEqual(SDP);
  });

  test('a symmetric port never hears another', () => {
    expect(farEnd({ symmetric: true }).hears(at(2, 5000))).toBe(false);
  });
});

describe('with latching', () => {
  const direct = () => ({ latch: { signalledFrom: () => '127.0.0.7', ports: new Set() } });
  const proxied = () => ({ latch: { signalledFrom: () => undefined, ports: new Set() } });

  test('only the address that signals can take the latch', () => {
    const { end, hears } = farEnd(direct());
    expect([hears(at(8, 1)), hears(at(8, 1), 'authentic')]).toEqual([false, false]);
    expect(end.destination).toEqual(SDP);
    hears(at(7, 1), 'keep-alive');
    expect(end.destination).toEqual(at(7, 1));
  });

  test('behind a proxy the first address keeps it, unless another has the key', () => {
    const { end, hears } = farEnd(proxied());
    expect([hears(at(7, 1)), hears(at(8, 1)), hears(at(7, 2), 'keep-alive', 1000)]).toEqual([
      true,
      false,
      true,
    ]);
    expect(end.destination).toEqual(at(7, 2));
    hears(at(8, 1), 'authentic');
    expect(end.destination).toEqual(at(8, 1));
  });

  test('a keep-alive or report that comes to one port alone moves no latch, until the source has long been silent', () => {
    const rule = direct();
    const [speech, floor] = [farEnd(rule), farEnd(rule)];
    speech.hears(at(7, 1), 'keep-alive');
    floor.hears(at(7, 2), 'keep-alive');
    floor.hears(at(7, 9), 'keep-alive', 100);
    floor.hears(at(7, 9), 'report', 5000);
    expect(floor.end.destination).toEqual(at(7, 2));
    floor.hears(at(7, 9), 'keep-alive', 60_000);
    expect(floor.end.destination).toEqual(at(7, 9));
  });

  test('a latch that a stray took first goes to the keep-alive that comes with those of the other ports', () => {
    const rule = direct();
    const [speech, floor] = [farEnd(rule), farEnd(rule)];
    floor.hears(at(7, 9), 'keep-alive');
    floor.hears(at(7, 2), 'keep-alive', 1000);
    speech.hears(at(7, 1), 'keep-alive', 1001);
    expect([speech.end.destination, floor.end.destination]).toEqual([at(7, 1), at(7, 2)]);
  });

  test("a dead session's last reports, on either side of the first keep-alives, do not lock the radio out", () => {
    const rule = direct();
    const [speech, floor] = [farEnd(rule), farEnd(rule)];
    const keepAlives = (now) => {
      speech.hears(at(7, 1), 'keep-alive', now);
      floor.hears(at(7, 2), 'keep-alive', now);
    };
    floor.hears(at(7, 9), 'report', 0);
    keepAlives(190);
    floor.hears(at(7, 9), 'report', 440);
    for (const now of [690, 2190]) keepAlives(now);
    expect(floor.end.destination).toEqual(at(7, 2));
  });

  test('a straggler from the old mapping does not take it back', () => {
    const { end, hears } = farEnd(direct());
    for (const port of [1, 2, 1]) hears(at(7, port), 'plain', 1000);
    expect(end.destination).toEqual(at(7, 2));
    hears(at(7, 1), 'plain', 3000);
    expect(end.destination).toEqual(at(7, 1));
  });

  test('once SRTP has proved it, an empty datagram cannot move it', () => {
    const { end, hears } = farEnd(direct());
    hears(at(7, 1), 'authentic');
    hears(at(7, 2), 'keep-alive');
    expect(end.destination).toEqual(at(7, 1));
    hears(at(7, 3), 'authentic');
    expect(end.destination).toEqual(at(7, 3));
  });
});
