// What a modem answers to the commands of TS 27.007. Echoes and unsolicited lines are passed over.
import { MalformedError } from '../common/errors.ts';
import { readAddress, usableAddress } from './card-files.ts';
import type { Cell } from './sim.ts';

export interface AtResponse {
  readonly lines: readonly string[];
  /** Absent for OK. Otherwise the number or the words of a +CME ERROR, or empty. */
  readonly error?: string;
}

/** Undefined until the final result code has come. */
export function readResponse(text: string): AtResponse | undefined {
  const lines = text
    .split(/[\r\n]+/)
    .slice(0, -1)
    .map((line) => line.trim());
  const end = lines.findIndex((line) => /^(OK|ERROR|COMMAND NOT SUPPORT|\+CM[ES] ERROR:.*)$/.test(line));
  if (end < 0) return undefined;
  const final = lines[end] ?? '';
  const error = /: *([\w ]{0,40})/.exec(final)?.[1] ?? '';
  return { lines: lines.slice(0, end), ...(final !== 'OK' && { error }) };
}

/** The groups of the last line that matches. */
export const findLine = ({ lines }: AtResponse, pattern: RegExp): (string | undefined)[] =>
  lines.map((line) => pattern.exec(line)?.slice(1)).findLast(Boolean) ?? [];

/** The response APDU of +CSIM or +CGLA. Its stated length is not used, as modems differ on its unit. */
export function readApdu(response: AtResponse): Buffer {
  const [hex] = findLine(response, /^\+(?:CSIM|CGLA): *\d+, *"?((?:[\da-f]{2}){2,})"?$/i);
  if (!hex) throw new MalformedError('the modem passed on no response');
  return Buffer.from(hex, 'hex');
}

/** The data of +CRSM, if the card gave any. */
export function readRestricted(response: AtResponse): Buffer | undefined {
  const [hex] = findLine(response, /^\+CRSM: *14[45], *\d+, *"?((?:[\da-f]{2})+)"?$/i);
  return hex === undefined ? undefined : Buffer.from(hex, 'hex');
}

/** Fields 8 and 9 of each line of +CGCONTRDP. IPv6 may come as 16 numbers with dots. */
export function readProxies({ lines }: AtResponse): string[] {
  const fields = lines
    .filter((line) => line.startsWith('+CGCONTRDP:'))
    .flatMap((line) => line.split(',').slice(7, 9));
  return fields.flatMap((field) => {
    const text = field.replace(/[" ]/g, '');
    const dotted = /^\d{1,3}(\.\d{1,3}){15}$/.test(text) ? text.split('.').map(Number) : [256];
    return (
      (dotted.every((byte) => byte < 256) ? readAddress(Buffer.from(dotted)) : usableAddress(text)) ?? []
    );
  });
}

/** From the numeric +COPS, and +CEREG or +C5GREG. Undefined unless the modem is registered on LTE or 5G. */
export function readCell(operator: AtResponse, registration: AtResponse): Cell | undefined {
  const [network] = findLine(operator, /^\+COPS: *\d, *2, *"?(\d{5,6})\b/);
  // The unsolicited form lacks the first number.
  const [kind, trackingArea, identity, technology = ''] = findLine(
    registration,
    /^\+C(E|5G)REG: *\d, *[15], *"?([\da-f]{1,6})"?, *"?([\da-f]{1,10})"?(?:, *(\d+)|,|$)/i,
  );
  if (!network || !trackingArea || !identity) return undefined;
  // 11 and 12 are NR cells. 13, NR beside LTE, is served by the LTE cell.
  const isNr = ['11', '12'].includes(technology) || (kind === '5G' && technology === '');
  return { radio: isNr ? 'NR' : 'E-UTRAN', network, trackingArea, identity };
}
