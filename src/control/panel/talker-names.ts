import type { Remote } from './remote.ts';

const MOST_ASKED = 1000;

/**
 * MCPTT's floor messages carry no names, but the list of members may, and the radio remembers them. Asking
 * costs a subscription, so it is done once for each talker who has no name.
 */
export function learnTalkerNames(remote: Remote): void {
  const asked = new Set<string>();
  remote.follow((status) => {
    const { talker, call, floor } = status ?? {};
    if (floor !== 'listening' || !talker || talker.name || call?.state !== 'active' || call.members) return;
    if (asked.has(talker.uri) || asked.size >= MOST_ASKED) return;
    asked.add(talker.uri);
    remote.ask('call.members').catch(() => {}); // the address is shown instead
  });
}
