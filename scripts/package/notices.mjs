// The licences of the npm packages whose code is in the bundles, or is compiled into the addon.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../setup/system.mjs';

const PREFACE = `Talkburst holds code from the npm packages below, each under its own licence.
Its addon links to system libraries that have theirs; docs/maker/licences.md lists them.
The AMR and AMR-WB codecs may need patent licences, which none of these grants.`;

/** @param {string} folder */
function noticeOf(folder) {
  const { name, version, license, author, repository } = JSON.parse(
    readFileSync(join(folder, 'package.json'), 'utf8'),
  );
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  const text = file
    ? readFileSync(join(folder, file), 'utf8').trim()
    : `By ${author?.name ?? author}. The package has no licence file; the text is at ${repository?.url ?? repository}.`;
  return `== ${name} ${version} (${license}) ==\n\n${text}`;
}

/** @param {string[]} inputs the files that went in, as esbuild names them */
export function notices(inputs) {
  const folders = inputs.flatMap((input) => /^(.*node_modules\/(?:@[^/]+\/)?[^/]+)\//.exec(input)?.[1] ?? []);
  const each = [...new Set(folders.map((folder) => join(root, folder)))].map(noticeOf);
  return `${[PREFACE, ...each.sort()].join('\n\n')}\n`;
}
