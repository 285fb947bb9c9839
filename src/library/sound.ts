// A host's microphone and speaker, held to the rules of the radio's own ports whatever the host does.
import { systemClock } from '../common/clock.ts';
import { messageOf, UserError } from '../common/errors.ts';
import type { Log } from '../common/log.ts';
import { clockedSpeaker } from '../device/clocked.ts';
import type * as ports from '../media/ports.ts';
import type { Microphone, Speaker } from './talkburst.d.ts';

function requireMethods(device: unknown, option: string, ...names: string[]): void {
  const missing = names.find((name) => typeof Object(device)[name] !== 'function');
  if (missing) throw new UserError(`The ${option} has no ${missing}().`, `Give { ${names.join(', ')} }.`);
}

export function hostMicrophone(host: Microphone, log: Log): ports.Microphone {
  requireMethods(host, 'microphone', 'start', 'stop');
  return {
    start(listener) {
      let state: 'open' | 'stopping' | 'closed' = 'open';
      const pending: Int16Array[] = [];
      const deliver = (): void => {
        for (const pcm of pending.splice(0)) listener.samples(pcm);
      };
      const stop = (): void => {
        if (state !== 'open') return;
        state = 'stopping';
        try {
          host.stop();
        } catch (error) {
          log.warn({ cause: messageOf(error) }, "The microphone's stop() failed.");
        }
        state = 'closed';
        deliver();
      };
      // Both tell the listener later, since the host may call them from within `start`.
      const fail = (error: unknown): void =>
        queueMicrotask(() => {
          if (state !== 'open') return;
          listener.failed(new Error(messageOf(error)));
          stop();
        });
      const write = (samples: Int16Array): void => {
        if (state === 'closed') return;
        if (!(samples instanceof Int16Array)) fail('The microphone must write an Int16Array.');
        else if (pending.push(Int16Array.from(samples)) === 1) queueMicrotask(deliver);
      };
      try {
        // An async start() fails by rejecting.
        Promise.resolve(host.start(write, fail)).catch(fail);
      } catch (error) {
        fail(error);
      }
      return { stop };
    },
  };
}

export function hostSpeaker(host: Speaker): ports.Speaker {
  requireMethods(host, 'speaker', 'write');
  // A copy, since tones and replays are played again from the same memory.
  return clockedSpeaker((pcm) => host.write(pcm.slice()), systemClock);
}
