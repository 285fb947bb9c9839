import type { Cell } from '../sim/sim.ts';

const digits = (hex: string, count: number): string => hex.toUpperCase().padStart(count, '0').slice(-count);

/**
 * The value of P-Access-Network-Info (TS 24.229 7.2A.4), or undefined if the kind of link is not known.
 * @param link the name of the interface that leads to the P-CSCF
 */
export function accessNetwork(link: string | undefined, cell: Cell | undefined): string | undefined {
  if (link?.startsWith('wl')) return 'IEEE-802.11';
  // Before Ethernet, which a modem on USB may pass for.
  if (cell) {
    const [area, identity] = cell.radio === 'NR' ? [6, 9] : [4, 7];
    const id = cell.network + digits(cell.trackingArea, area) + digits(cell.identity, identity);
    return `3GPP-${cell.radio}-FDD;utran-cell-id-3gpp=${id}`;
  }
  return /^(eth|en)/.test(link ?? '') ? 'IEEE-802.3' : undefined;
}
