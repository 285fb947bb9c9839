import type { Remote } from './remote.ts';

const MOST_ASKED = 1000;

/**
 * MCPTT's floor messages and alerts carry no names, but the list of members may, and the radio remembers them.
 * Asking costs a subscription, so it is done once for each user who has no name.
 */
export function learnTalkerNames(remote: Remote): void {
  const asked = new Set<string>();
  remote.listen(({ type }) => type === 'operator.signed-out' && asked.clear());
  remote.follow((status) => {
    const { talker, call, floor, alerts = [] } = status ?? {};
    if (call?.state !== 'active' || call.members) return;
    // A user in distress may never get to talk.
    const alerting = alerts.filter(({ group }) => group && group === call.group?.uri).map(({ from }) => from);
    const nameless = [...(floor === 'listening' && talker ? [talker] : []), ...alerting].filter(
      ({ uri, name }) => !name && !asked.has(uri),
    );
    if (nameless.length === 0 || asked.size >= MOST_ASKED) return;
    for (const { uri } of nameless) asked.add(uri);
    remote.ask('call.members').catch(() => {}); // the address is shown instead
  });
}
