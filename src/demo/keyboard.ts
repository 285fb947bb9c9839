import { Countdown, systemClock } from '../common/clock.ts';
import { stopSignal } from '../common/stop-signal.ts';
import { openMicrophone, openSpeaker, probeAlsa } from '../device/sound.ts';
import type { DemoRadio } from './fleet.ts';
import { Loudspeaker } from './loudspeaker.ts';
import { millisecondsOf } from './speech.ts';
import type { Timeline } from './timeline.ts';

const DEVICE = 'default';
const QUIT = ['q', '\x03', '\x04'];

/** Lets the person at the terminal key each radio, until they quit. A terminal sees no key go up, so keys toggle. */
export async function keyboard(radios: readonly DemoRadio[], timeline: Timeline): Promise<void> {
  const microphone = probeAlsa(DEVICE, 'capture') ? openMicrophone(DEVICE, systemClock) : undefined;
  const speaker = probeAlsa(DEVICE, 'playback') ? openSpeaker(DEVICE, systemClock) : undefined;
  const loudspeaker = speaker && new Loudspeaker(speaker, ({ message }) => timeline.say('demo', message));
  const keyed = new Map<DemoRadio, Countdown>();
  let live = microphone !== undefined;

  const usingMicrophone = (): boolean => [...keyed.keys()].some((member) => member.microphone === microphone);
  const release = (member: DemoRadio): void => {
    keyed.get(member)?.stop();
    keyed.delete(member);
    timeline.say(member.name, 'lets go');
    member.radio.release('keyboard');
    loudspeaker?.hold(usingMicrophone());
  };
  const press = (member: DemoRadio): void => {
    const timer = new Countdown(systemClock);
    member.microphone = live && microphone && !usingMicrophone() ? microphone : member.recording;
    keyed.set(member, timer);
    if (member.microphone === member.recording)
      timer.start(millisecondsOf(member.speech), () => release(member));
    timeline.say(
      member.name,
      `presses the button${member.microphone === microphone ? ': speak now' : ' and speaks'}`,
    );
    loudspeaker?.hold(usingMicrophone());
    member.radio.press('keyboard');
  };

  // Every listener plays the same speech, so the first one that is in the call stands for them all.
  let overheard: DemoRadio | undefined;
  const heardInBrowser = (): boolean => radios.some(({ listeners }) => listeners.size > 0);
  for (const member of radios) {
    member.onSound = (pcm) => member === overheard && !heardInBrowser() && loudspeaker?.add(pcm);
    member.radio.listen(({ type }) => {
      if (type === 'floor.granted')
        overheard = radios.find((other) => other !== member && other.radio.status.call);
      else if (type === 'call.started' && member.radio.status.call?.direction === 'incoming')
        overheard ??= member;
    });
  }

  const keys = radios.map(({ name }, index) => `${index + 1} ${name}`).join(', ');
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
          const member = radios[Number(key) - 1];
          if (member) (keyed.has(member) ? release : press)(member);
          else if (QUIT.includes(key)) resolve();
          else if (key === 'l') for (const { radio } of radios) radio.client.leave();
          else if (key === 'm' && microphone) {
            live = !live;
            timeline.say('demo', live ? 'uses the microphone' : 'uses the recordings');
          }
        }
      });
  });
  await Promise.race([quit, stopSignal()]);
  process.stdin.setRawMode(false).pause();
  for (const member of keyed.keys()) release(member);
  microphone?.close();
  speaker?.close();
}
