import { isKeyed, type RadioStatus } from '../../radio/status.ts';
import type { PressEntry } from './entries.ts';
import { type Follower, type Recorder, statisticsOf, targetOf, tenths } from './follower.ts';

export function presses({ radio, now, write }: Recorder): Follower {
  let before = radio.status;
  let press:
    | { at: number; beganCall: boolean; queued?: true; discarded?: true; accessMs?: number }
    | undefined;
  let target: string | undefined;

  function begin(): NonNullable<typeof press> {
    if (!press) target = targetOf(radio.status);
    press ??= { at: now(), beganCall: before.call?.state !== 'active' };
    return press;
  }

  function end(outcome: PressEntry['outcome'], cause?: string): void {
    if (!press) return;
    const { at, beganCall, queued = false, accessMs } = press;
    const trip = accessMs === undefined ? undefined : statisticsOf(radio).roundTripMs;
    const roundTripMs = trip && tenths(trip);
    press = undefined;
    write({
      type: 'press',
      target,
      outcome,
      cause,
      beganCall,
      queued,
      ms: now() - at,
      accessMs,
      roundTripMs,
    });
  }

  /** Events do not name their call, so one that leaves the press standing was about another. */
  function broken(cause: string): void {
    if (!isKeyed(radio.status)) end(press?.accessMs === undefined ? 'call-failed' : 'cut', cause);
  }

  function follow(status: RadioStatus): void {
    const granted = press?.accessMs !== undefined;
    if (status.service === 'offline') broken('out-of-service');
    if (granted && status.floor !== 'talking') end('sent');
    if (status.floor === 'requesting' || status.floor === 'queued') begin();
    // A request that another talker has beaten shows as listening until its answer comes.
    else if (!granted && press && Reflect.get(radio.client.machines, 'press') === 'idle')
      end(press.discarded ? 'discarded' : 'abandoned');
    if (press && status.floor === 'queued') press.queued = true;
    if (press && isKeyed(status)) target = targetOf(status);
    before = status;
  }

  return {
    hear(event) {
      if (event.type === 'status') follow(event);
      else if (event.type === 'floor.granted') {
        if (press?.accessMs !== undefined) end('sent');
        begin().accessMs = event.accessMs;
      } else if (event.type === 'floor.denied') {
        begin();
        end('denied', event.cause);
      } else if (event.type === 'floor.revoked') end('revoked', event.cause);
      else if (event.type === 'speech.discarded' && press) press.discarded = true;
      else if (event.type === 'press.refused') {
        begin();
        broken(event.refusal.reason);
      } else if (event.type === 'call.ended') broken(event.cause);
      else if (event.type === 'call.failed' || event.type === 'service.failed') broken(event.refusal.reason);
      else if (event.type === 'fault' && (event.part === 'microphone' || event.part === 'software'))
        broken(event.part);
    },
    stop: () => end(press?.accessMs === undefined ? 'abandoned' : 'cut', 'stopped'),
  };
}
