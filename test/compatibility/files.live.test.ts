// Files that a release wrote, opened by today's command.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { readBoard } from '../../scripts/image/board.mjs';
import { scratch, startLab, startRadio, talkburst } from '../support/processes.ts';
import { FIRE_1, uriOf } from '../support/station.ts';
import { RELEASES } from './releases.ts';

describe.each(RELEASES)('release $name', ({ path, read, json, list }) => {
  function effective(...args) {
    const { stdout, stderr, status } = talkburst(['config', 'check', ...args], { cwd: path() });
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout.replaceAll(path(), '.'));
  }

  test.each(['radio', 'poc'])('its %s.toml has the same values in force', (name) => {
    expect(effective(`${name}.toml`)).toMatchObject(json(`${name}.effective.json`));
  });

  test.each(list('board'))('its profile for %s has the same values in force', (board) => {
    expect(effective('radio.toml', '--board', `./board/${board}`)).toMatchObject(
      json('board', board, 'effective.json'),
    );
  });

  test.each(list('board').filter((board) => list(`board/${board}`).includes('image.toml')))(
    'its image.toml for %s is read whole',
    (board) => {
      const written = JSON.parse(JSON.stringify(parse(read('board', board, 'image.toml'))));
      expect(readBoard(path('board', board))).toMatchObject(written);
    },
  );

  test('its field log gives the same report', () => {
    const cwd = scratch();
    cpSync(path('state/field-log.jsonl'), join(cwd, 'alice-state/field-log.jsonl'));
    const { stdout } = talkburst(['report', 'alice-state', '--json'], { cwd });
    expect(JSON.parse(stdout)).toMatchObject(json('state/report.json'));
  });

  test('on its lab file and its state, a radio raises the standing emergency and adds to the field log', async () => {
    const lab = await startLab(read('lab.toml'));
    const bob = await startRadio('bob', lab.uri);
    await bob.reaches({ service: 'ready' });
    const folder = scratch();
    cpSync(path('state'), join(folder, 'state'), { recursive: true });
    const alice = await startRadio('alice', lab.uri, {}, { folder });
    await alice.reaches({
      emergency: true,
      channel: 'Fire 1',
      settings: { volume: 35, answerMode: 'manual' },
    });
    await bob.reaches({ alerts: [{ from: { uri: uriOf('alice') }, group: FIRE_1 }] });
    alice.child.kill('SIGTERM');
    expect(await alice.exited).toBe(0);

    const stored = (name) => readFileSync(join(folder, 'state', name), 'utf8');
    expect(JSON.parse(stored('state.json'))).toMatchObject(json('state/state.json'));
    expect(stored('field-log.jsonl').split(read('state/field-log.jsonl'))).toEqual([
      '',
      expect.stringContaining('"start"'),
    ]);
    expect(readdirSync(join(folder, 'state')).filter((name) => name.endsWith('.damaged'))).toEqual([]);
  });
});
