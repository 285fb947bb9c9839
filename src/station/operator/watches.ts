import type { Platform } from '../../common/platform.ts';
import type { DocumentSync, Topic } from '../../operator/xcap/sync.ts';
import { DocumentWatch, type Watched } from './watch.ts';
import type { WatchEvent } from './watch-machine.ts';

const TOPICS: readonly Topic[] = ['configuration', 'groups'];

/** The subscriptions to changes of documents: one to the configuration server, and one to the group server. */
export class DocumentWatches {
  readonly #sync: DocumentSync;
  readonly #watches: ReadonlyMap<Topic, DocumentWatch>;

  constructor(platform: Platform, sync: DocumentSync, changed: () => void) {
    const watch = (topic: Topic): DocumentWatch =>
      new DocumentWatch(platform, { heard: (changes) => sync.hear(topic, changes), changed });
    this.#sync = sync;
    this.#watches = new Map(TOPICS.map((topic) => [topic, watch(topic)]));
  }

  get value(): object {
    return Object.fromEntries([...this.#watches].map(([topic, { value }]) => [topic, value]));
  }

  send(event: WatchEvent): void {
    for (const watch of this.#watches.values()) watch.send(event);
  }

  /** @param link absent while the radio is out of service */
  follow(link: Pick<Watched, 'agent' | 'profile'> | undefined, servers: Record<Topic, string>): void {
    const sync = this.#sync;
    const paths = link && sync.documents.user ? sync.paths : undefined;
    for (const [topic, watch] of this.#watches) {
      watch.follow(link && paths && { ...link, server: servers[topic], paths: paths[topic] });
      if (!watch.notified) sync.notified.delete(topic);
    }
  }
}
