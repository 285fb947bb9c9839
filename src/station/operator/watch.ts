import type { Actor, StateValue } from 'xstate';
import { actorOf, post } from '../../common/actor.ts';
import { unlessMalformed } from '../../common/errors.ts';
import type { Platform } from '../../common/platform.ts';
import { watchDocuments, XCAP_DIFF } from '../../dialect/mcptt/document-changes.ts';
import type { McpttProfile } from '../../dialect/mcptt/profile.ts';
import { parseDocument } from '../../operator/documents/parse.ts';
import { type DocumentChange, readXcapDiff } from '../../operator/documents/xcap-diff.ts';
import { Subscription } from '../../sip/dialogs/subscription.ts';
import { findPart } from '../../sip/messages/body.ts';
import type { SipRequest } from '../../sip/messages/message.ts';
import { Uri } from '../../sip/messages/uri.ts';
import type { UserAgent } from '../../sip/user-agent.ts';
import { type WatchEvent, watchMachine } from './watch-machine.ts';

export interface Watched {
  readonly agent: UserAgent;
  readonly profile: McpttProfile;
  readonly server: string;
  readonly paths: readonly string[];
}

interface WatchOwner {
  /** None, if the notification could not be read. */
  heard(changes: readonly DocumentChange[]): void;
  changed(): void;
}

function changesIn({ parts }: SipRequest): readonly DocumentChange[] {
  const part = findPart(parts, XCAP_DIFF) ?? parts[0];
  return (part && unlessMalformed(() => readXcapDiff(parseDocument(part.content)).documents)) ?? [];
}

/** Runs the watch machine: keeps one xcap-diff subscription up while the radio is in service. */
export class DocumentWatch {
  readonly #actor: Actor<typeof watchMachine>;
  #wanted: Watched | undefined;
  #open: { readonly watched: Watched; readonly subscription: Subscription } | undefined;

  constructor({ clock, log }: Platform, owner: WatchOwner) {
    const subscribe = (): void => {
      const watched = this.#wanted;
      if (!watched) return;
      const { agent, profile, server, paths } = watched;
      const subscription = new Subscription(agent, watchDocuments(profile, Uri.parse(server), paths), {
        notified: (notify) => {
          this.send({ type: 'NOTIFIED' });
          owner.heard(changesIn(notify));
        },
        ended: (response) => {
          log.info(
            { server, status: response?.status },
            'The server does not tell of changes to documents, so the radio polls.',
          );
          this.send({
            type: 'ENDED',
            lasting: response !== undefined && !response.local && response.status < 500,
          });
        },
      });
      this.#open = { watched, subscription };
      subscription.renew();
    };
    const ports = {
      possible: () => this.#wanted !== undefined,
      subscribe,
      refresh: () => void (this.#open?.watched.agent.closed || this.#open?.subscription.refresh()),
      unsubscribe: () => {
        if (this.#open?.watched.agent.closed) this.#open.subscription.abandon();
        else this.#open?.subscription.release();
        this.#open = undefined;
      },
    };
    const died = (err: unknown): void => log.error({ err }, 'a state machine failed');
    this.#actor = actorOf(watchMachine, ports, clock, { changed: () => {}, died }).start();
    let notified = false;
    this.#actor.subscribe({
      next: () => {
        if (notified === this.notified) return;
        notified = this.notified;
        owner.changed();
      },
      error: () => {},
    });
  }

  get value(): StateValue {
    return this.#actor.getSnapshot().value;
  }

  get notified(): boolean {
    return this.#actor.getSnapshot().matches({ subscribed: 'notified' });
  }

  /** @param wanted absent while the radio is out of service */
  follow(wanted: Watched | undefined): void {
    const open = this.#open?.watched;
    const about = ({ server, paths }: Watched): string => String([server, paths]);
    this.#wanted = wanted?.paths.length ? wanted : undefined;
    if (open && wanted && (open.agent !== wanted.agent || about(open) !== about(wanted)))
      this.send({ type: 'REPLACE' });
    this.send({ type: 'REVIEW' });
  }

  send(event: WatchEvent): void {
    post(this.#actor, event);
  }
}
