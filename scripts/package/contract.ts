import { declarations } from './declarations.ts';
import { board, lab, openrpc, radio } from './schemas.ts';

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** The files that other programs are written against, by their paths in dist/. */
export const contractFiles = (surface: string): Record<string, string> => ({
  'library.d.cts': declarations(surface),
  'schemas/radio.schema.json': json(radio),
  'schemas/board.schema.json': json(board),
  'schemas/lab.schema.json': json(lab),
  'schemas/control.openrpc.json': json(openrpc),
});
