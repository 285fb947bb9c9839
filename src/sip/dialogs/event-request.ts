import type { Content } from '../messages/message.ts';
import type { Uri } from '../messages/uri.ts';

/** A PUBLISH or SUBSCRIBE: where it goes, its event package and how long it should last. */
export interface EventRequest extends Content {
  readonly uri: Uri;
  readonly to?: Uri;
  readonly event: string;
  readonly seconds: number;
}
