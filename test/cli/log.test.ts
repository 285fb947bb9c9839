import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isoTime } from '../../src/common/clock.ts';
import { formattedLog } from '../../src/station/log.ts';

function logged(level: string) {
  const [lines, texts] = [[], []];
  const log = formattedLog(level, false, (text) => {
    texts.push(text);
    lines.push(JSON.parse(text));
  });
  return { log, lines, texts };
}

test('a line has its level, time, facts and message, and lower levels are left out', () => {
  const { log, lines } = logged('warn');
  log.info({}, 'unseen');
  log.warn({ port: 5060 }, 'seen');
  expect(lines).toEqual([{ level: 'warn', time: expect.stringMatching(/Z$/), port: 5060, msg: 'seen' }]);
});

test('an error keeps its message, code and stack', () => {
  const { log, lines } = logged('info');
  log.error({ err: Object.assign(new RangeError('too far'), { code: 'E1' }) }, 'failed');
  expect(lines).toMatchObject([
    {
      err: { type: 'RangeError', message: 'too far', code: 'E1', stack: expect.stringContaining('log.test') },
    },
  ]);
});

test('facts that JSON cannot hold do not cost the line', () => {
  const { log, lines } = logged('info');
  const loop: { self?: object } = {};
  loop.self = loop;
  log.info({ loop, port: 1 }, 'kept');
  expect(lines).toMatchObject([{ level: 'info', port: 1, msg: 'kept' }]);
});

test('times are written as toISOString writes them', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 0, max: Date.UTC(9999, 11) }),
      (ms) => isoTime(ms) === new Date(ms).toISOString(),
    ),
  );
});

test('no character that could drive a terminal is written as it is', () => {
  const { log, lines, texts } = logged('info');
  log.info({ name: '\x9b2J\x7f\u202e' }, 'status');
  expect(lines).toMatchObject([{ name: '\x9b2J\x7f\u202e' }]);
  expect(texts[0]).toMatch(/^[ -~]+$/);
});
