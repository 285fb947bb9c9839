import { affiliation, registration, removal, settings, subscription } from './service.ts';
import { establishment, release } from './session.ts';
import { act, jump, label, mark, xml } from './xml.ts';

/** Shared between SIPp's calls. */
const GLOBALS = 'turn,client,publication,sessionCallId,sessionTag';

/** SIPp starts from the top for each new Call-ID. This gives the first to the first flow, and so on. */
const inTurn = (flows) => [
  // In one step, since SIPp interleaves the steps of requests that come together.
  act(
    '<add assign_to="turn" value="1"/>',
    flows.map(
      (_, index) => `<test assign_to="due${index}" variable="turn" compare="equal" value="${index + 1}"/>`,
    ),
  ),
  flows.map((_, index) => jump(`flow-${index}`, `due${index}`)),
  // The first flow outlives the rest. It must end with its last message: SIPp fails a flow that has any
  // step left when the radio closes the connection.
  flows.map((flow, index) => [label(`flow-${index}`), flow, index > 0 && jump('end')]).reverse(),
  label('end'),
];

/**
 * A radio's whole life as its server sees it, from the first REGISTER to the last.
 *
 * @param story.steps what happens in the pre-established session's dialog, or beside it
 * @param story.referrals a flow for each REFER from outside that dialog
 * @param story.ending how the radio, on being stopped, ends the dialog that it then has
 * @returns the XML, and how many Call-IDs it takes
 */
export function scenario(dialect, story) {
  const { steps = [], referrals = [], ending = release, answerMode = 'auto', allowsUpdate = true } = story;
  const affiliates = dialect === 'mcptt';
  const flows = [
    registration(dialect),
    settings(dialect, answerMode === 'auto' ? 'automatic' : 'manual'),
    ...(affiliates ? [subscription, affiliation] : []),
    [establishment(dialect, { allowsUpdate, answersEarly: story.answersEarly }), steps, mark('told'), ending],
    ...referrals,
    ...(affiliates ? [removal('presence')] : []),
    removal('poc-settings'),
  ];
  const body = xml(inTurn(flows));
  // SIPp takes a variable that is named only once for a slip of the pen.
  const variables = new Set(
    [...body.matchAll(/assign_to="([^"]+)"/g)].flatMap(([, names]) => names.split(',')),
  );
  return {
    text: xml(
      '<?xml version="1.0" encoding="UTF-8"?>',
      `<scenario name="${dialect}">`,
      `<Global variables="${GLOBALS}"/>`,
      body,
      `<Reference variables="${[...variables]},${GLOBALS}"/>`,
      '</scenario>',
    ),
    calls: flows.length,
  };
}
