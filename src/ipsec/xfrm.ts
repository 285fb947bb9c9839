// The lines for `ip -batch` that put associations into the kernel, and take them out (TS 33.203 7.1, annex I).
import { createHmac } from 'node:crypto';
import type { Associations } from './associations.ts';

/** Marks our states, so that those of any other program are never touched or used. */
const REQID = 0x54424950;
/** Longer than TCP goes on repeating what a closed connection left unsent. */
const BLOCK_SECONDS = 1800;

interface Flow {
  readonly hosts: string;
  readonly selector: string;
  readonly direction: 'in' | 'out';
  readonly spi: number;
}

function flowsOf({ local, remote }: Associations): Flow[] {
  return (
    [
      ['out', local, remote],
      ['in', remote, local],
    ] as const
  ).flatMap(([direction, from, to]) => {
    const hosts = `src ${from.address} dst ${to.address}`;
    return [
      { hosts, direction, selector: `${hosts} sport ${from.portC} dport ${to.portS}`, spi: to.spiS },
      { hosts, direction, selector: `${hosts} sport ${from.portS} dport ${to.portC}`, spi: to.spiC },
    ];
  });
}

function transformsOf({ algorithms, ck, ik }: Associations): string {
  if (algorithms === 'null/aes-gcm') {
    const input = Buffer.concat([Buffer.of(0x59), Buffer.from('AES_GCM_SALT'), Buffer.of(0x00, 0x0c)]);
    const derived = createHmac('sha256', Buffer.from(ck + ik, 'hex')).update(input);
    return `aead rfc4106(gcm(aes)) 0x${ck}${derived.digest('hex').slice(-8)} 128`;
  }
  const integrity = algorithms.startsWith('hmac-md5') ? `hmac(md5) 0x${ik}` : `hmac(sha1) 0x${ik}00000000`;
  const cipher = algorithms.endsWith('/null') ? 'ecb(cipher_null) ""' : `cbc(aes) 0x${ck}`;
  return `auth-trunc ${integrity} 96 enc ${cipher}`;
}

const addState = ({ hosts, spi, selector }: Omit<Flow, 'direction'>, transforms: string): string =>
  `xfrm state add ${hosts} proto esp spi ${spi} reqid ${REQID} mode transport replay-window 32 ${transforms} sel ${selector}`;

/** Unlike `delete`, this heeds the reqid, and does not mind if there is nothing. */
const deleteState = ({ hosts, spi }: Pick<Flow, 'hosts' | 'spi'>): string =>
  `xfrm state deleteall ${hosts} proto esp spi ${spi} reqid ${REQID}`;

/** A policy takes any of our states for its ports, as an old and a new one may share them. */
export const adding = (associations: Associations): string[] =>
  flowsOf(associations).flatMap((flow) => [
    addState(flow, transformsOf(associations)),
    `xfrm policy update ${flow.selector} dir ${flow.direction} tmpl proto esp reqid ${REQID} mode transport`,
  ]);

/** @param staying the others, whose policies must stay */
export function removing(associations: Associations, staying: readonly Associations[]): string[] {
  const needed = staying.flatMap(flowsOf).map(({ selector }) => selector);
  const block = ({ selector, direction }: Flow): string =>
    `xfrm policy update ${selector} dir ${direction} action block limit time-hard ${BLOCK_SECONDS}`;
  const flows = flowsOf(associations);
  return [
    ...flows.filter(({ selector }) => !needed.includes(selector)).map(block),
    ...flows.map(deleteState),
  ];
}

/** Whether the kernel would take one of their states for the other's. */
export const collide = (a: Associations, b: Associations): boolean =>
  flowsOf(a).some((flow) => flowsOf(b).some(({ hosts, spi }) => hosts === flow.hosts && spi === flow.spi));

/** What a helper that was killed has left. Its policies then let nothing pass. */
export const CLEARING = [`xfrm state deleteall reqid ${REQID}`];

const LOOPBACK = 'src 127.0.0.1 dst 127.0.0.1';
const TRIAL = { hosts: LOOPBACK, selector: `${LOOPBACK} sport 9 dport 9`, spi: REQID };
const NO_KEY = `0x${'00'.repeat(16)}`;

/** Fails unless the kernel has ESP and we may use it. With no policy, the state carries nothing. */
export const TRYING = [
  deleteState(TRIAL),
  addState(TRIAL, `auth-trunc hmac(sha1) ${NO_KEY} 96 enc cbc(aes) ${NO_KEY}`),
  deleteState(TRIAL),
];
