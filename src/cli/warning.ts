import { printable } from '../common/printable.ts';
import type { Warn } from '../config/text-file.ts';

export const printWarning: Warn = (message) => console.error(`Warning: ${printable(message)}`);
