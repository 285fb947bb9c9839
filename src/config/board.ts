import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { UserError } from '../common/errors.ts';
import { choice, flag, integer, list, suggest, table, text } from '../common/schema.ts';
import { packageRoot } from '../device/addon.ts';
import { AXIS_NAMES, axisCode, KEY_NAMES, keyCode } from '../device/input-codes.ts';
import { BUTTON_ACTIONS, KNOB_ACTIONS } from '../radio/controls.ts';
import { SIGNALS } from '../radio/indicators.ts';
import { readText, type Warn } from './text-file.ts';
import { readToml } from './toml.ts';
import { path, pathFrom, version } from './values.ts';

/** The hardware of a radio. A board profile holds these keys, and so may the radio's own file. */

const optional = v.optional;

const line = v.union([integer(0, 65_535), text()], 'must be the name of a line, or its offset.');
const bias = optional(choice(['pull-up', 'pull-down', 'disabled', 'as-is']), 'pull-up');

const eventCode = (names: readonly string[], codeOf: (name: string) => number | undefined) =>
  v.pipe(
    v.union(
      [integer(0, 767), v.pipe(text(), v.trim(), v.toUpperCase())],
      "must be the kernel's name for it, or its number.",
    ),
    v.check(
      (code) => typeof code === 'number' || codeOf(code) !== undefined,
      ({ input }) => `is not known to the kernel. ${suggest(String(input), names)}`,
    ),
  );

/** A table of the second kind if it has one of that kind's own keys, so that each mistake is told in the right terms. */
const either = <A extends v.GenericSchema, B extends v.GenericSchema>(
  usual: A,
  marks: readonly string[],
  other: B,
) => ({
  ...v.lazy((input) => (marks.some((key) => Object.hasOwn(Object(input), key)) ? other : usual)),
  // For the published schema, which has no input to choose by.
  options: [usual, other],
});

const action = optional(choice(BUTTON_ACTIONS), 'ptt');
const button = either(
  table({
    action,
    chip: text(),
    line,
    bias,
    active_low: optional(flag, true),
    debounce_ms: optional(integer(0, 200), 20),
  }),
  ['device', 'key'],
  table({ action, device: text(), key: eventCode(KEY_NAMES, keyCode) }),
);

const turning = { action: choice(KNOB_ACTIONS), reversed: optional(flag, false) };
const knob = either(
  table({
    ...turning,
    chip: text(),
    a: line,
    b: line,
    bias,
    detents_per_cycle: optional(v.picklist([1, 2, 4], 'must be 1, 2 or 4.'), 1),
  }),
  ['device', 'axis'],
  table({ ...turning, device: text(), axis: eventCode(AXIS_NAMES, axisCode) }),
);

const shows = choice(SIGNALS);
const output = either(
  table({ shows, chip: text(), line, active_low: optional(flag, false) }),
  ['led'],
  table({ shows, led: text() }),
);

const soundDevice = v.pipe(
  path,
  v.transform((name) =>
    name.trim().replace(/^(none$|default$|file: *)/i, (word) => word.toLowerCase().trim()),
  ),
  v.check((name) => !/^(file:)?$/.test(name), 'names no device. Give an ALSA name, "file:PATH" or "none".'),
);

export const soundKeys = {
  capture: optional(soundDevice),
  playback: optional(soundDevice),
  mixer: optional(text()),
  mixer_device: optional(text()),
  microphone_gain: optional(integer(0, 100)),
  microphone_mixer: optional(text()),
};

export const wiringKeys = {
  button: optional(list(button, 64, '[[button]]'), []),
  knob: optional(list(knob, 8, '[[knob]]'), []),
  output: optional(list(output, 16, '[[output]]'), []),
};

export const boardSchema = table({
  version,
  name: optional(text()),
  audio: optional(table(soundKeys), {}),
  ...wiringKeys,
});

export type Board = v.InferOutput<typeof boardSchema>;
type Wiring = Pick<Board, 'button' | 'knob' | 'output'>;

type Entry = Wiring[keyof Wiring][number];

/** The lines, keys, axes and lights that an entry takes. */
function claimsOf(entry: Entry): string[] {
  if ('led' in entry) return [`the light ${entry.led}`];
  if ('device' in entry) return [`${'key' in entry ? entry.key : `axis ${entry.axis}`} of ${entry.device}`];
  return ('line' in entry ? [entry.line] : [entry.a, entry.b]).map((each) => `line ${each} of ${entry.chip}`);
}

const KINDS = ['button', 'knob', 'output'] as const;

export function reviewWiring(wiring: Wiring): { path: (string | number)[]; message: string }[] {
  const taken = new Set<string>();
  return KINDS.flatMap((kind) =>
    wiring[kind].flatMap((entry, index) =>
      claimsOf(entry).flatMap((claim) =>
        taken.size < taken.add(claim).size
          ? []
          : { path: [kind, index], message: `uses ${claim}, which is taken. Give it another.` },
      ),
    ),
  );
}

/** The radio's own entries, and those of the board that they do not displace. */
export function mergeWiring(own: Wiring, board: Wiring | undefined): Wiring {
  const taken = KINDS.flatMap((kind) => own[kind].flatMap(claimsOf));
  const free = <E extends Entry>(entries: readonly E[] = []): E[] =>
    entries.filter((entry) => !claimsOf(entry).some((claim) => taken.includes(claim)));
  return {
    button: [...free(board?.button), ...own.button],
    knob: [...free(board?.knob), ...own.knob],
    output: [...free(board?.output), ...own.output],
  };
}

export const isProfilePath = (board: string): boolean => /[/\\.]/.test(board);

/** @param board the name of a board that comes with Talkburst, or the path of a profile from `folder` */
export function locateBoard(board: string, folder: string): string {
  if (isProfilePath(board)) {
    const named = pathFrom(folder, board);
    return existsSync(join(named, 'profile.toml')) ? join(named, 'profile.toml') : named;
  }
  const boards = join(packageRoot, 'board');
  const file = join(boards, board.toLowerCase(), 'profile.toml');
  if (existsSync(file)) return file;
  const names = existsSync(boards)
    ? readdirSync(boards).filter((name) => existsSync(join(boards, name, 'profile.toml')))
    : [];
  throw new UserError(
    `There is no board "${board}".`,
    names.length > 0 ? suggest(board, names) : 'Give the path of its profile.',
  );
}

export const loadBoard = (file: string, warn?: Warn): Board =>
  readToml(readText(file, warn), file, boardSchema, reviewWiring, warn);
