import { outage } from './headline.ts';
import type { Remote, Status } from './remote.ts';
import { ringingCall } from './wording.ts';

const urgentMatters = (status: Status | undefined): unknown[] =>
  [
    ringingCall(status) && 'ringing',
    status?.call?.state === 'calling' && 'calling',
    status?.distress?.kind,
    outage(status) !== 'Connecting' && outage(status),
    ...(status?.alerts.map(({ from }) => from.uri) ?? []),
  ].filter(Boolean);

/** On a small screen the user may be down among the settings when something needs them. */
export function scrollToUrgent(remote: Remote, face: Element): void {
  let known = urgentMatters(remote.status);
  remote.listen(({ type }) => {
    const matters = urgentMatters(remote.status);
    if (type === 'refused' || matters.some((each) => !known.includes(each)))
      face.scrollIntoView({ block: 'nearest' });
    known = matters;
  });
}
