// The types that talkburst.d.ts leans on. In the package, exact ones printed from the schemas take their place.
import type * as v from 'valibot';
import type { Results } from '../control/methods.ts';
import type { RadioEvent, RadioStatus } from '../radio/radio.ts';
import type { EVENTS, NAMED, RESULTS } from './replies.ts';

export type Config = object;
export type Status = v.InferOutput<typeof NAMED.Status>;
export type Reason = v.InferOutput<typeof NAMED.Reason>;
export type Events = { [Name in keyof typeof EVENTS]: v.InferOutput<(typeof EVENTS)[Name]> };
export type Methods = {
  [Name in keyof typeof RESULTS]: { params: object; result: v.InferOutput<(typeof RESULTS)[Name]> };
};

/** A value as the control API sends it. */
type Sent<Value> = Value extends { content: Buffer }
  ? { type: string; base64: string }
  : Value extends object
    ? { -readonly [Key in keyof Value]: Sent<Value[Key]> }
    : Value;

type SentEvents = { [Event in RadioEvent as Event['type']]: Sent<Omit<Event, 'type'>> };
type SentResults = {
  [Name in Exclude<keyof Results, 'machines' | 'statistics'>]: {
    params: object;
    result: Results[Name] extends object ? Sent<Results[Name]> : object;
  };
};

type Keeps<Promised, Actual extends Promised> = Actual;

/** An error here means that the radio says something other than replies.ts promises. Fix one of the two. */
export type Checked = [
  Keeps<Events, SentEvents>,
  Keeps<keyof Events, keyof SentEvents>,
  Keeps<keyof Status, keyof RadioStatus>,
  Keeps<keyof NonNullable<Status['call']> | 'identity', keyof NonNullable<RadioStatus['call']>>,
  Keeps<Pick<Methods, keyof SentResults>, SentResults>,
  Keeps<Omit<Methods['statistics']['result'], 'speech'>, Results['statistics']>,
];
