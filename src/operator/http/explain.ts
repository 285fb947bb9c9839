import { isoTime } from '../../common/clock.ts';
import { codeOf } from '../../common/errors.ts';
import { OperatorError } from '../error.ts';

function certificateProblem(code: string, wall: number): string | undefined {
  const clock = `the radio's clock, which reads ${isoTime(wall).slice(0, 10)}`;
  if (code === 'CERT_NOT_YET_VALID') return `is not valid yet by ${clock}. Set the clock, by NTP or GPS.`;
  if (code === 'CERT_HAS_EXPIRED') return `has expired by ${clock}. Have it renewed, or set the clock.`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return 'is for another name. Check the URL.';
  return /^(CERT_|UNABLE_TO_|INVALID_(CA|PURPOSE))|SELF_SIGNED/.test(code)
    ? `is not from a trusted authority (${code}). Give that authority's certificate in tls.ca.`
    : undefined;
}

/** Puts the error of a socket, of OpenSSL or of the HTTP parser into words. */
export function explainFailure(error: unknown, { host }: URL, wall: number, unsent: boolean): OperatorError {
  const say = (kind: OperatorError['kind'], message: string) => new OperatorError(kind, message, { unsent });
  if (error instanceof OperatorError) return error.unsent === unsent ? error : say(error.kind, error.message);
  const code = codeOf(error) ?? 'an unknown error';
  const certificate = certificateProblem(code, wall);
  if (certificate) return say('tls', `The certificate of ${host} ${certificate}`);
  if (/^ERR_(SSL|OSSL|TLS)|^EPROTO$/.test(code))
    return say(
      'tls',
      `No TLS connection could be made to ${host} (${code}). Check that the port is for HTTPS, and whether it wants tls.certificate.`,
    );
  if (/^(ENOTFOUND|ENODATA|EAI_)/.test(code))
    return say('dns', `The name of ${host} does not resolve (${code}). Check the URL and the name servers.`);
  if (code.startsWith('HPE_'))
    return say('invalid', `${host} did not answer in HTTP (${code}). Check the URL and its port.`);
  return say('unreachable', `There is no way to ${host} (${code}). Check the network and the URL.`);
}
