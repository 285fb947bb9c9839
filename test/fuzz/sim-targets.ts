// What a card, a modem, an IMS core and the helper's client can send. Each says whether the input was accepted.
import { deepStrictEqual, match, ok } from 'node:assert';
import { isIP } from 'node:net';
import { unlessMalformed } from '../../src/common/errors.ts';
import { accessNetwork } from '../../src/ims/access-network.ts';
import { readNonce } from '../../src/ims/aka.ts';
import { readReginfo, reginfo } from '../../src/ims/reginfo.ts';
import { chooseMechanism, securityClient } from '../../src/ims/security-headers.ts';
import { readRequest } from '../../src/ipsec/associations.ts';
import { adding, removing } from '../../src/ipsec/xfrm.ts';
import { readApdu, readCell, readProxies, readResponse, readRestricted } from '../../src/sim/at-responses.ts';
import * as files from '../../src/sim/card-files.ts';
import { challengesIn } from '../../src/sip/digest.ts';
import { Headers } from '../../src/sip/messages/headers.ts';
import { FakeCard, fakeModem } from '../ims/card.ts';

const some = (...readers) =>
  readers.map((read) => unlessMalformed(read)).some((value) => value !== undefined);

const END = { address: '127.0.0.1', spiC: 300, spiS: 301, portC: 5100, portS: 5101 };

export const SIM_TARGETS = {
  card: (input: Buffer) =>
    some(
      ...[
        files.readFileSize,
        files.readRecordLayout,
        files.readApplication,
        files.readProxy,
        files.readAuthentication,
      ].map((read) => () => read(input)),
      () => files.usimIdentities(input, input),
      () => {
        const name = files.readName(input);
        ok(!/[\s"<>\\]/.test(name ?? ''), 'an identity could break out of a header');
        return name;
      },
    ),

  modem(input: Buffer) {
    const response = readResponse(input.toString('latin1'));
    if (!response) return false;
    some(
      () => readApdu(response),
      () => readRestricted(response),
    );
    for (const address of readProxies(response)) ok(isIP(address));
    const told = accessNetwork(undefined, readCell(response, response));
    if (told) match(told, /^3GPP-[\w-]+;utran-cell-id-3gpp=[\dA-F]{16,21}$/);
    return true;
  },

  ims: (input: Buffer) =>
    some(
      () => readReginfo(input),
      () => challengesIn(String(input)).map((params) => readNonce(params.get('nonce')))[0],
      () => {
        const chosen = chooseMechanism(new Headers([['Security-Server', String(input)]]), '127.0.0.2');
        // Whatever the radio takes from a P-CSCF, the helper takes from the radio.
        const associations = { local: END, ...chosen, ck: 'c'.repeat(32), ik: 'd'.repeat(32) };
        const request = { version: 1, action: 'add', associations };
        if (chosen)
          deepStrictEqual(
            unlessMalformed(() => readRequest(JSON.stringify(request))),
            request,
          );
        return chosen;
      },
    ),

  helper(input: Buffer) {
    const request = unlessMalformed(() => readRequest(String(input)));
    if (request?.action === 'add')
      for (const line of [...adding(request.associations), ...removing(request.associations, [])])
        match(
          line,
          /^xfrm (state|policy) \w+ src [\da-f:.]+ dst [\da-f:.]+ (proto esp spi|sport) \d+ [\w ()":.-]+$/,
        );
    return request !== undefined;
  },
};

export function simSamples() {
  const card = new FakeCard();
  const { master, isim, usim } = card.files;
  const filled = [master['2f00'][0], isim['6f02'], isim['6f04'][1], ...isim['6f09'], usim['6f07']];
  const results = [`db08${'11'.repeat(8)}${`10${'22'.repeat(16)}`.repeat(2)}`, `dc0e${'33'.repeat(14)}`];
  const modem = fakeModem(card, { echoes: true });
  const asking = (address, other) => ({
    action: 'add',
    associations: {
      ...{ local: { ...END, address }, remote: { ...END, address: other } },
      ...{ algorithms: 'hmac-sha-1-96/aes-cbc', ck: '1'.repeat(32), ik: '2'.repeat(32) },
    },
  });
  const texts = (...all) => all.map((each) => Buffer.from(each));
  return {
    card: [...filled, card.describe(isim['6f02']), card.describe(isim['6f04']), ...results].map((hex) =>
      Buffer.from(hex, 'hex'),
    ),
    modem: texts(
      ...['AT+CSIM=10,"0070000001"', 'AT+CRSM=192,12032', 'AT+CPIN="1"', 'AT+CGCONTRDP'].map(modem),
      modem('AT+COPS?').replace('OK', '') + modem('AT+CEREG?'),
    ),
    ims: texts(
      reginfo(3, 'sip:a@b', { uri: 'sip:a@127.0.0.1:5060', active: true, event: 'shortened', expires: 9 })
        .content,
      `Digest realm="r", nonce="${Buffer.alloc(40, 7).toString('base64')}", algorithm=AKAv2-SHA-256`,
      securityClient(END),
    ),
    helper: texts(
      ...[
        { action: 'check' },
        { action: 'remove', spiC: 123_456_789 },
        asking('10.1.2.3', '10.3.2.1'),
        asking('fd00::1', 'fd00::2'),
      ].map((request) => JSON.stringify({ version: 1, ...request }, null, 1).replace(/\n/g, ' ')),
    ),
  };
}
