import { isIP } from 'node:net';
import type { MediaDescription, SessionDescription } from 'sdp-transform';
import type { IceCandidate } from '../../common/ice.ts';
import { canonicalAddress, type Endpoint, isUnspecified, sameEndpoint } from '../../common/network.ts';
import { type IceAttributes, type Line, wholeNumber } from './description.ts';

/** ICE in SDP (RFC 8839 5). */

const UFRAG = /^[!-9;-~]{1,256}$/;
const PASSWORD = /^[!-~]{1,256}$/;

/** Those that we could send to: over UDP, by number, and in the family of the stream's own address. */
function readCandidates({ candidates = [] }: MediaDescription, family: number): IceCandidate[] {
  return candidates.flatMap((each) => {
    const address = canonicalAddress(String(each.ip));
    const port = wholeNumber(String(each.port), 65_535);
    const component = wholeNumber(String(each.component), 2);
    const priority = wholeNumber(String(each.priority), 2 ** 32 - 1);
    const usable = /^udp$/i.test(each.transport) && isIP(address) === family && !isUnspecified(address);
    return usable && port && component && priority !== undefined
      ? [{ address, port, component, priority }]
      : [];
  });
}

/**
 * Undefined also where the stream's address is no candidate. Something on the way has then rewritten it, and
 * relays the media without ICE (RFC 8839 4.2.5).
 */
export function readIce(
  media: MediaDescription,
  session: SessionDescription,
  endpoint: Endpoint,
): IceAttributes | undefined {
  const ufrag = String(media.iceUfrag ?? session.iceUfrag ?? '');
  const password = String(media.icePwd ?? session.icePwd ?? '');
  if (!UFRAG.test(ufrag) || !PASSWORD.test(password)) return undefined;
  const candidates = readCandidates(media, isIP(endpoint.address));
  const matches = candidates.some((each) => each.component === 1 && sameEndpoint(each, endpoint));
  return matches ? { ufrag, password, candidates, lite: session.icelite !== undefined } : undefined;
}

const iceOf = (line: Line): IceAttributes | undefined => (line.kind === 'unused' ? undefined : line.ice);

/** The first stream's credentials stand for the session, where most peers look for them. */
export function writeSessionIce(lines: readonly Line[]): Partial<SessionDescription> {
  const ice = lines.map(iceOf).find(Boolean);
  if (!ice) return {};
  return {
    icelite: ice.lite ? 'ice-lite' : undefined,
    iceUfrag: ice.ufrag,
    icePwd: ice.password,
    iceOptions: 'ice2',
  };
}

export function writeMediaIce(line: Line, session: Partial<SessionDescription>): Partial<MediaDescription> {
  const ice = iceOf(line);
  if (!ice) return {};
  const shared = ice.ufrag === session.iceUfrag && ice.password === session.icePwd;
  return {
    ...(!shared && { iceUfrag: ice.ufrag, icePwd: ice.password }),
    candidates: ice.candidates.map(({ address, ...rest }) => ({
      ...rest,
      foundation: '1',
      transport: 'UDP',
      ip: address,
      type: 'host',
    })),
  };
}
