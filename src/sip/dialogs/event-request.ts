import type { Content } from '../messages/message.ts';
import type { Destination } from './dialog.ts';

/** A PUBLISH or SUBSCRIBE: where it goes, its event package and how long it should last. */
export interface EventRequest extends Destination, Content {
  readonly event: string;
  readonly seconds: number;
}
