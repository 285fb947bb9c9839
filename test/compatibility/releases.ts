import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const folder = join(import.meta.dirname, 'released');

export const RELEASES = readdirSync(folder, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => {
    const path = (...names) => join(folder, name, ...names);
    const read = (...names) => readFileSync(path(...names), 'utf8');
    return {
      name,
      path,
      read,
      json: (...names) => JSON.parse(read(...names)),
      list: (inner) => readdirSync(path(inner)),
    };
  });
