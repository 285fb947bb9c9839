// Security-Client and Security-Server for the mechanism "ipsec-3gpp" (RFC 3329, TS 33.203 annex H).
import * as v from 'valibot';
import { unlessMalformed } from '../common/errors.ts';
import { ALGORITHMS, type Associations, type End, endSchema } from '../ipsec/associations.ts';
import { paramText, parseQualified } from '../sip/messages/grammar.ts';
import type { Headers } from '../sip/messages/headers.ts';

/** Every later request repeats it. */
const LONGEST_SERVER_LIST = 4096;

export function securityClient({ spiC, spiS, portC, portS }: End): string {
  const ours = `prot=esp;mod=trans;spi-c=${spiC};spi-s=${spiS};port-c=${portC};port-s=${portS}`;
  return ALGORITHMS.map((pair) => `ipsec-3gpp;alg=${pair.replace('/', ';ealg=')};${ours}`).join(', ');
}

export type Mechanism = Pick<Associations, 'remote' | 'algorithms'>;

function readMechanism(text: string, address: string): (Mechanism & { q: number }) | undefined {
  const { value, params } = parseQualified(text.toLowerCase());
  const word = (name: string, usual = ''): string => paramText(params, name) ?? usual;
  const number = (name: string): number => Number(/^\d{1,10}$/.exec(word(name))?.[0]);
  const algorithms = ALGORITHMS.find((pair) => pair === `${word('alg')}/${word('ealg', 'null')}`);
  const remote = {
    address,
    spiC: number('spi-c'),
    spiS: number('spi-s'),
    portC: number('port-c'),
    portS: number('port-s'),
  };
  const usable = value === 'ipsec-3gpp' && word('prot', 'esp') === 'esp' && word('mod', 'trans') === 'trans';
  return usable && algorithms && v.is(endSchema, remote)
    ? { remote, algorithms, q: Number(word('q')) || 0 }
    : undefined;
}

/** The one that the server at `address` prefers, of those that we offer. */
export function chooseMechanism(headers: Headers, address: string): Mechanism | undefined {
  if (headers.all('Security-Server').join().length > LONGEST_SERVER_LIST) return undefined;
  const [best] = (unlessMalformed(() => headers.list('Security-Server')) ?? [])
    .flatMap((text) => unlessMalformed(() => readMechanism(text, address)) ?? [])
    .sort((a, b) => b.q - a.q);
  return best && { remote: best.remote, algorithms: best.algorithms };
}
