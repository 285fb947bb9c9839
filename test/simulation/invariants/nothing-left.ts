import { TRANSACTION_MS } from '../fault-log.ts';

/** After these the radio may be unable to reach the server in the seconds that a stop takes, or not know of it. */
const OBSTACLES = ['loss', 'tunnel', 'move', 'freeze', 'refuse', 'powerCut'];

/** Nothing is left on the server after a stop. An emergency alert is, by design: it outlasts the radio. */
export function checkNothingLeft(incident, radio) {
  if (incident.faults.within(TRANSACTION_MS, radio, OBSTACLES).length > 0) return;
  const { subscriber, session, calls } = incident.onServer(radio);
  const held = {
    'a registration': subscriber?.binding,
    settings: subscriber?.settings.state,
    affiliations: subscriber?.affiliation.state,
    'a subscription': subscriber?.watchers.size,
    'a pre-established session': session,
    'a call': calls.length,
  };
  const left = Object.keys(held).filter((what) => held[what]);
  incident.count('stops');
  if (left.length > 0)
    incident.violated(
      'nothing left',
      `${radio.name} has stopped, and left ${left.join(' and ')} on the server.`,
    );
}
