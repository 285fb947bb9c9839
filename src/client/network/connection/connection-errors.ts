import { isoTime } from '../../../common/clock.ts';
import { type Refusal, refusal } from '../../../dialect/refusal.ts';

const UNTRUSTED =
  /SELF_SIGNED|UNABLE_TO_|CERT_(UNTRUSTED|REJECTED|SIGNATURE|REVOKED|CHAIN)|INVALID_(CA|PURPOSE)/;
const OURS_REFUSED = /ALERT_(.*CERTIFICATE|UNKNOWN_CA|ACCESS_DENIED|DECRYPT_ERROR)/;

/**
 * Why there is no connection to a server, from the code of the system's or OpenSSL's error.
 * @param wall the time by which a certificate was judged
 */
export function explainConnection(host: string, code: string, wall: number): Refusal {
  const certificate = (problem: string): Refusal =>
    refusal('security', `The certificate of ${host} ${problem}`);
  const clock = `the radio's clock, which reads ${isoTime(wall).slice(0, 10)}`;
  if (code === 'CERT_NOT_YET_VALID')
    return certificate(
      `is not valid yet by ${clock}. The radio connects as soon as the clock is set, by NTP or GPS.`,
    );
  if (code === 'CERT_HAS_EXPIRED') return certificate(`has expired by ${clock}. Renew it, or set the clock.`);
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return certificate('is for another name, or a wildcard. Check account.proxy and tls.server_name.');
  if (UNTRUSTED.test(code))
    return certificate(
      `is not from a trusted authority (${code}). Give that authority's certificate in tls.ca.`,
    );
  if (OURS_REFUSED.test(code))
    return refusal(
      'security',
      `${host} refused the radio's certificate (${code}). Check tls.certificate and tls.key.`,
    );
  if (/^ERR_(SSL|OSSL)|^EPROTO$/.test(code)) {
    const fix = 'Check that the port is for TLS 1.2 or later, and whether it wants tls.certificate.';
    return refusal('security', `No TLS connection could be made to ${host} (${code}). ${fix}`);
  }
  return refusal('unreachable', `There is no way to ${host} (${code}). Check the network and account.proxy.`);
}
