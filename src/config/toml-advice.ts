/** What to change in a line that the TOML parser has refused. Nothing of the line is quoted, as it may hold a secret. */

const OTHER_FORMATS: readonly [RegExp, string][] = [
  [/^\s*\{/, 'JSON'],
  [/^\s*</, 'XML or HTML'],
  [/^(---\n|(#.*\n|\n)*\w+:\n +\w)/, 'YAML'],
];

/** The first that matches the line is the advice. */
const BY_LINE: readonly [RegExp, string][] = [
  [
    /\0/,
    'Part of the file is in UTF-16, as after ">>" in PowerShell, or it is damaged. Type that part again, and save the file as UTF-8.',
  ],
  [/^\s*(```|~~~)/, 'Remove the Markdown fences around the text.'],
  [/^(<{7}|={7}|>{7})/, 'Finish the merge, and remove its markers.'],
  [/^\s*(;|\/\/|\/\*|rem\s)/i, 'Start a comment with #.'],
  [
    /^[^"'#]*[“”„‟‘’‚«»″′＂]|^[^"]*"[^"]*[“”″]\s*(#.*)?$|^[^'"]*'[^']*[‘’]\s*(#.*)?$/,
    'Write key = "text", with straight, not curly, quotes around text.',
  ],
  [/^[^"'#]*[＝［］＃]/, 'It has a full-width sign. Type = [ ] and # as plain ASCII.'],
  [
    /^\s*\[+[^\]]*$|^\s*\[\[[^\]]*\](?!\])|^\s*\[[^[\]]*\]\]/,
    'Match the brackets, as in [account] or [[channel]].',
  ],
  [/^\s*\[+[^\]]*\w +\w/, 'The name of a table has no spaces, as in [[channel]] or [field_log].'],
  [/^\s*[\w.-]+\s*:/, 'Write key = value, with = and not a colon.'],
  [/^\s*[\w.-]+( +[\w.-]+)+\s*=/, 'A key is one word. Join its parts with _, as in service_uri.'],
];

/** The same, for what follows the equals sign. */
const BY_VALUE: readonly [RegExp, string][] = [
  [/^(#.*)?$/, 'It has no value. Give it one, or remove the line.'],
  [/^(true|false)\s*(#.*)?$/i, 'Write true or false in lower case, without quotes.'],
  [
    /^(yes|no|y|n|on|off|enabled?|disabled?)\s*(#.*)?$/i,
    'Write true or false for a switch, and put other words in quotes.',
  ],
  [
    /^(null|none|nil)\s*(#.*)?$/i,
    'Leave the key out to give it no value, or write "none" in quotes where that is a choice.',
  ],
  [/^("[^"]*"|'[^']*'|[\w.]+)\s*[;,]\s*(#.*)?$/, 'Remove the comma or semicolon at the end of the line.'],
  [/^("[^"]*"|'[^']*');\w+=/, 'Move the parameter inside the quotes, as in "sip:example.org;transport=tls".'],
  [/^("[^"]*"|'[^']*'|[\w.]+)\s+(;|\/\/)/, 'Start a comment with #.'],
  [
    /^"(?!"").*\\/,
    "A backslash is special between double quotes. Write / in a path, or put the text in 'single quotes'.",
  ],
  [
    /^("[^"]*|'[^']*)$/,
    'Close the quotes on the same line. Text of several lines, such as PEM, goes between """ and """.',
  ],
  [/^"(?!"").*".*"/, "It has a quote inside its quotes. Put the text in 'single quotes', or a list in [ ]."],
  [
    /^\d+([,' ]\d+)+\s*(#.*)?$/,
    'Write a number with no separator but a decimal point, and a list as [1, 2].',
  ],
  [/^0\d+\s*(#.*)?$/, 'Write a number without leading zeros, and text in quotes.'],
  [
    /^[\d.]+\s*(%|m?s|secs?|seconds?|m|min|minutes?|h|[km]i?b|k|kbps|kbit\/s|db)\s*(#.*)?$/i,
    'Write the number alone, in the unit that the key has.',
  ],
];

/** @param cause the parser's own words */
export function adviceFor(text: string, line: string, cause = ''): string {
  const format = OTHER_FORMATS.find(([start]) => start.test(text.slice(0, 4096)))?.[1];
  if (format) return `The file seems to be ${format}. Write it as TOML: "talkburst init" makes an example.`;
  if (/redefine/.test(cause))
    return 'Give each key and [table] once. An entry that repeats has double brackets, as in [[channel]].';
  // Text that was copied from a page or a chat brings marks that cannot be seen.
  const outsideQuotes = line.slice(0, 1024).replace(/"[^"]*"|'[^']*'|#.*/g, '');
  const unseen = /(?![ \t])[\s\p{Cf}]/u.exec(outsideQuotes)?.[0].codePointAt(0);
  if (unseen) {
    const code = unseen.toString(16).toUpperCase().padStart(4, '0');
    return `It has a no-break space or another unseen character (U+${code}). Type the line again.`;
  }
  const start = line.slice(0, 1024);
  const value = /^[^=]*=\s*(.*)/.exec(start)?.[1];
  const found =
    BY_LINE.find(([pattern]) => pattern.test(start)) ??
    BY_VALUE.find(([pattern]) => value !== undefined && pattern.test(value));
  return found?.[1] ?? 'Write key = "text", with quotes around text.';
}
