// A UICC and a modem around it, written from ETSI TS 102 221 and TS 27.007. They share only Milenage with the radio.
import { Milenage, subscriberKey } from '../../src/sim/milenage.ts';

/** TS 35.208, test set 1. */
export const KEYS = { k: '465b5ce8b199b49faa5f0a2ee238a6bc', opc: 'cd63cb71954a9f4e48a5994e37a02baf' };
export const OP = 'cdc202d5123e20f62b6d676ac72cb318';
export const IMSI = '001010123456789';
export const USIM_IDENTITY = `${IMSI}@ims.mnc001.mcc001.3gppnetwork.org`;
export const ISIM_IDENTITY = 'alice-private@ims.example.org';

const AIDS = { isim: 'a0000000871004ff49ff0589', usim: 'a0000000871002ff49ff0589' };
const hex = (text) => Buffer.from(text, 'hex');
const byte = (number) => number.toString(16).padStart(2, '0');
const tlv = (tag, value) => `${tag}${byte(value.length / 2)}${value}`;
const name = (text, size = 64) => tlv('80', Buffer.from(text).toString('hex')).padEnd(2 * size, 'f');
const swapped = (digits) => digits.replace(/(.)(.)/g, '$2$1');

/** A store in memory. */
export function memoryStores(texts = new Map()) {
  const simStore = (path) => ({
    path,
    read: async () => texts.get(path),
    write: async (text) => void texts.set(path, text),
  });
  return { texts, simStore };
}

export class FakeCard {
  triesLeft = 3;
  /** Every PIN that it was given. */
  readonly pinsTried: string[] = [];
  /** How often it was asked to authenticate. */
  challenges = 0;
  sqn = 0;
  verified = false;
  readonly channels = new Map<number, { application?: string; file?: string | string[]; held?: string }>([
    [0, {}],
  ]);
  readonly pin;
  readonly files;

  constructor({
    isim = 'filled',
    pin = undefined,
    serial = '8900100000000000001f',
    imsi = IMSI,
    mncDigits = 2,
  } = {}) {
    this.pin = pin;
    const blank = name('');
    const applications = isim === 'none' ? ['usim'] : ['usim', 'isim'];
    this.files = {
      master: {
        '2fe2': swapped(serial),
        '2f00': [...applications.map((each) => tlv('61', tlv('4f', AIDS[each]) + tlv('50', '55'))), ''].map(
          (record) => record.padEnd(64, 'f'),
        ),
      },
      usim: { '6f07': `08${swapped(`9${imsi}`)}`, '6fad': `000000${byte(mncDigits)}` },
      isim:
        isim === 'blank'
          ? { '6f02': blank, '6f03': blank, '6f04': [blank] }
          : {
              '6f02': name(ISIM_IDENTITY),
              '6f03': name('ims.example.org'),
              '6f04': [
                name('tel:+15550100'),
                name('sip:alice@example.org'),
                name('sip:second@example.org'),
                blank,
              ],
              '6f09': [tlv('80', '01c0000201').padEnd(64, 'f'), name('\0pcscf.example.org', 32)],
            },
    };
  }

  reset() {
    this.verified = false;
    this.channels.clear();
    this.channels.set(0, {});
  }

  /** Under T=0, a command that carries data has its response fetched afterwards. */
  transmit(apdu: Buffer): Buffer {
    const channel = this.channels.get(apdu[0]);
    return hex(channel ? this.#obey(channel, apdu) : '6881');
  }

  describe(file) {
    const layout = Array.isArray(file)
      ? tlv('82', `422100${byte(file[0].length / 2)}${byte(file.length)}`)
      : tlv('82', '4121') + tlv('80', `00${byte(file.length / 2)}`);
    return tlv('62', layout);
  }

  verify(pin) {
    this.pinsTried.push(pin);
    if (this.triesLeft === 0) return '6983';
    this.verified = pin === this.pin;
    this.triesLeft = this.verified ? 3 : this.triesLeft - 1;
    return this.verified ? '9000' : `63c${this.triesLeft}`;
  }

  get locked() {
    return this.pin !== undefined && !this.verified;
  }

  #obey(channel, apdu) {
    const [, ins, p1, p2, p3] = apdu;
    const data = apdu.subarray(5);
    const hold = (response) => {
      channel.held = response;
      return `61${byte(response.length / 2)}`;
    };
    const exactly = (bytes) => (bytes.length === 2 * p3 ? `${bytes}9000` : `6c${byte(bytes.length / 2)}`);
    const isPublic = Object.values(this.files.master).includes(channel.file);
    if (ins === 0x70) return this.#manageChannel(p1, p2);
    if (ins === 0xc0) return exactly(channel.held);
    if (ins === 0xa4)
      return this.#select(channel, p1, data.toString('hex'))
        ? hold(this.describe(channel.file ?? ''))
        : '6a82';
    if (ins === 0x20)
      return p3 === 0 ? `63c${this.triesLeft}` : this.verify(data.toString('latin1').replaceAll('\xff', ''));
    if (this.locked && (ins === 0x88 || !isPublic)) return '6982';
    if (ins === 0xb0) return exactly(channel.file);
    if (ins === 0xb2) return exactly(channel.file[p1 - 1]);
    if (ins !== 0x88 || p2 !== 0x81 || !channel.application) return '6d00';
    const result = this.#authenticate(data.subarray(1, 17), data.subarray(18));
    return result ? hold(result) : '9862';
  }

  #select(channel, p1, id) {
    if (p1 === 4) {
      channel.file = undefined;
      channel.application = Object.keys(AIDS).find(
        (each) => AIDS[each].startsWith(id) && this.files.master['2f00'].join().includes(AIDS[each]),
      );
      return channel.application;
    }
    channel.file = this.files[p1 === 8 ? 'master' : channel.application]?.[id];
    return channel.file;
  }

  #manageChannel(p1, p2) {
    if (p1 === 0x80) return this.channels.delete(p2) ? '9000' : '6881';
    const free = [1, 2, 3].find((number) => !this.channels.has(number));
    if (!free) return '6a81';
    this.channels.set(free, {});
    return `${byte(free)}9000`;
  }

  #authenticate(rand, autn) {
    this.challenges++;
    const milenage = new Milenage(subscriberKey(KEYS), rand);
    const sqn = milenage.openAutn(autn);
    if (sqn === undefined) return undefined;
    if (sqn <= this.sqn) return tlv('dc', milenage.auts(this.sqn).toString('hex'));
    this.sqn = sqn;
    const { res, ck, ik } = milenage.keys;
    return `db${[res, ck, ik, Buffer.alloc(8)].map((part) => tlv('', part.toString('hex'))).join('')}`;
  }
}

/** The ways in which modems differ. */
export const MODEMS = {
  'opens channels itself': {},
  'echoes, and gives the session with a prefix': { echoes: true, prefixed: true },
  'wants the channel in the class byte': { plainClass: true },
  'has only AT+CSIM': { withoutCcho: true },
  'hides the list of applications': { withoutCrsm: true },
};

/** Gives the function that answers one command line. */
export function fakeModem(card: FakeCard, quirks = {}) {
  const send = (text) => card.transmit(hex(text)).toString('hex').toUpperCase();
  const passed = (label, response) => [`+${label}: ${response.length},"${response}"`];
  const master = (id) => card.files.master[Number(id).toString(16)];
  const restricted = (data) => !quirks.withoutCrsm && [`+CRSM: 144,0,"${data}"`];
  const commands = [
    [/^AT\+(CMEE=1|COPS=3,2|CEREG=2)$/, () => []],
    [
      /^AT\+CPIN\?$/,
      () => [`+CPIN: ${card.triesLeft === 0 ? 'SIM PUK' : card.locked ? 'SIM PIN' : 'READY'}`],
    ],
    [/^AT\+CPIN="(\d+)"$/, (pin) => (card.verify(pin) === '9000' ? [] : '+CME ERROR: 16')],
    [
      /^AT\+CGCONTRDP$/,
      () => [
        '+CGCONTRDP: 1,5,"internet","10.0.0.2.255.0.0.0","","192.0.2.53",""',
        `+CGCONTRDP: 2,6,"ims","10.0.0.3.255.0.0.0","","","","${quirks.proxy ?? '192.0.2.7'}","0.0.0.0"`,
        '+CGCONTRDP: 2,6,"ims","","","","","32.1.13.184.0.0.0.0.0.0.0.0.0.0.0.1","2001:DB8:0:0:0:0:0:2",1,0',
      ],
    ],
    [/^AT\+COPS\?$/, () => ['+COPS: 0,2,"00101",7']],
    [/^AT\+CEREG\?$/, () => [`+CEREG: 2,1,"1A2B","${quirks.cell ?? '01A2D001'}",7`]],
    [/^AT\+CRSM=176,(\d+),0,0,10$/, (id) => restricted(master(id))],
    [/^AT\+CRSM=192,(\d+)$/, (id) => restricted(card.describe(master(id)))],
    [/^AT\+CRSM=178,(\d+),(\d+),4,32$/, (id, number) => restricted(master(id)[number - 1])],
    [
      /^AT\+CSIM=(\d+),"(\w+)"$/,
      (length, apdu) => Number(length) === apdu.length && passed('CSIM', send(apdu)),
    ],
    [/^AT\+CCHO=\?$/, () => !quirks.withoutCcho && []],
    [
      /^AT\+CCHO="(\w+)"$/,
      (aid) => {
        if (quirks.withoutCcho) return false;
        const channel = send('0070000001').slice(0, 2);
        if (send(`${channel}A40404${byte(aid.length / 2)}${aid}`).startsWith('61'))
          return [`${quirks.prefixed ? '+CCHO: ' : ''}${Number(channel)}`];
        send(`007080${channel}00`);
        return false;
      },
    ],
    [
      /^AT\+CGLA=(\d),(\d+),"(\w+)"$/,
      (channel, length, apdu) =>
        Number(length) === apdu.length &&
        passed(
          'CGLA',
          quirks.plainClass && !apdu.startsWith(`0${channel}`) ? '6881' : send(`0${channel}${apdu.slice(2)}`),
        ),
    ],
    [/^AT\+CCHC=(\d)$/, (channel) => send(`0070800${channel}00`) === '9000' && []],
  ];
  return (line: string) => {
    const [pattern, obey] = commands.find(([each]) => each.test(line)) ?? [];
    const result = obey?.(...pattern.exec(line).slice(1)) || 'ERROR';
    const lines = [
      '+CEREG: 1,"FFFF","0FFFFFFF",7',
      ...(Array.isArray(result) ? [...result, 'OK'] : [result]),
    ];
    return `${quirks.echoes ? `${line}\r` : ''}${lines.map((each) => `\r\n${each}\r\n`).join('')}`;
  };
}

/** A serial line to `answer`, which hands its text over in small pieces. */
export function lineTo(answer) {
  let unread = '';
  return async () => ({
    async transfer(text) {
      if (text) unread += answer(text.trim()) ?? '';
      const piece = unread.slice(0, 23);
      unread = unread.slice(23);
      return piece;
    },
    close: async () => {},
  });
}

/** A reader that powers the card down after each use. */
export const readerOf = (card: FakeCard) => async () => ({
  transmit: async (apdu) => card.transmit(apdu),
  close: async () => card.reset(),
});
