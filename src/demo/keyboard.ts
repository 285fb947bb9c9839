import { stopSignal } from '../cli/system.ts';
import { Countdown, systemClock } from '../common/clock.ts';
import { openMicrophone, openSpeaker, probeAlsa } from '../device/sound.ts';
import { Loudspeaker } from './loudspeaker.ts';
import { millisecondsOf } from './speech.ts';
import type { Player } from './stage.ts';
import type { Timeline } from './timeline.ts';

const DEVICE = 'default';
const QUIT = ['q', '\x03', '\x04'];

/** Lets the person at the terminal key each radio, until they quit. A terminal sees no key go up, so keys toggle. */
export async function keyboard(players: readonly Player[], timeline: Timeline): Promise<void> {
  const microphone = probeAlsa(DEVICE, 'capture') ? openMicrophone(DEVICE, systemClock) : undefined;
  const speaker = probeAlsa(DEVICE, 'playback') ? openSpeaker(DEVICE, systemClock) : undefined;
  const loudspeaker = speaker && new Loudspeaker(speaker, ({ message }) => timeline.say('demo', message));
  const keyed = new Map<Player, Countdown>();
  let live = microphone !== undefined;

  const usingMicrophone = (): boolean => [...keyed.keys()].some((player) => player.microphone === microphone);
  const release = (player: Player): void => {
    keyed.get(player)?.stop();
    keyed.delete(player);
    timeline.say(player.name, 'lets go');
    player.radio.release('keyboard');
    loudspeaker?.hold(usingMicrophone());
  };
  const press = (player: Player): void => {
    const timer = new Countdown(systemClock);
    player.microphone = live && microphone && !usingMicrophone() ? microphone : player.recording;
    keyed.set(player, timer);
    if (player.microphone === player.recording)
      timer.start(millisecondsOf(player.speech), () => release(player));
    timeline.say(
      player.name,
      `presses the button${player.microphone === microphone ? ': speak now' : ' and speaks'}`,
    );
    loudspeaker?.hold(usingMicrophone());
    player.radio.press('keyboard');
  };

  // Every listener plays the same speech, so the first one that is in the call stands for them all.
  let overheard: Player | undefined;
  const heardInBrowser = (): boolean => players.some(({ ears }) => ears.size > 0);
  for (const player of players) {
    player.onSound = (pcm) => player === overheard && !heardInBrowser() && loudspeaker?.add(pcm);
    player.radio.listen(({ type }) => {
      if (type === 'floor.granted')
        overheard = players.find((other) => other !== player && other.radio.status.call);
      else if (type === 'call.started' && player.radio.status.call?.direction === 'incoming')
        overheard ??= player;
    });
  }

  const keys = players.map(({ name }, index) => `${index + 1} ${name}`).join(', ');
  console.log(
    `\nYour turn. Keys: ${keys} (again to let go); l leave the call; ${microphone ? 'm microphone or recording; ' : ''}q quit.`,
  );
  console.log(
    microphone
      ? 'You talk into this machine, and hear it back when you let go.'
      : 'There is no microphone, so each radio says its recording.',
  );
  if (!speaker)
    console.log('There is no loudspeaker, so what is heard goes only to the page and the WAV files.');

  const quit = new Promise<void>((resolve) => {
    process.stdin.setRawMode(true).setEncoding('utf8');
    process.stdin
      .on('end', resolve)
      .on('error', resolve)
      .on('data', (typed: string) => {
        for (const key of typed.toLowerCase()) {
          const player = players[Number(key) - 1];
          if (player) (keyed.has(player) ? release : press)(player);
          else if (QUIT.includes(key)) resolve();
          else if (key === 'l') for (const { radio } of players) radio.client.leave();
          else if (key === 'm' && microphone) {
            live = !live;
            timeline.say('demo', live ? 'uses the microphone' : 'uses the recordings');
          }
        }
      });
  });
  await Promise.race([quit, stopSignal()]);
  process.stdin.setRawMode(false).pause();
  for (const player of keyed.keys()) release(player);
  microphone?.close();
  speaker?.close();
}
