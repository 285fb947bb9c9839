import { findPart, type Part } from '../../sip/messages/body.ts';
import { element, kept, type Markup, parseXml, xmlBoolean, xmlPart } from '../bodies/xml.ts';

export const MCPTT_INFO = 'application/vnd.3gpp.mcptt-info+xml';
/** As the drafts before Release 13 had it. */
const DRAFT_MCPTT_INFO = 'application/vnd.3gpp.mcptt-info';
const NAMESPACE = 'urn:3gpp:ns:mcpttInfo:1.0';

/** TS 24.379 annex F.1. For a flag, absent and false differ: false cancels. */
export interface McpttInfo {
  readonly accessToken?: string;
  readonly sessionType?: string;
  readonly requestUri?: string;
  readonly callingUser?: string;
  readonly calledParty?: string;
  readonly callingGroup?: string;
  readonly emergency?: boolean;
  readonly alert?: boolean;
  readonly imminentPeril?: boolean;
  readonly broadcast?: boolean;
  /** Whose alert a third party cancels. */
  readonly originatedBy?: string;
  readonly clientId?: string;
  readonly alertReceived?: boolean;
}

/** In schema order, each with the element that wraps its value. */
const ELEMENTS: readonly (readonly [keyof McpttInfo, name: string, wrapper?: string])[] = [
  ['accessToken', 'mcptt-access-token', 'mcpttString'],
  ['sessionType', 'session-type'],
  ['requestUri', 'mcptt-request-uri', 'mcpttURI'],
  ['callingUser', 'mcptt-calling-user-id', 'mcpttURI'],
  ['calledParty', 'mcptt-called-party-id', 'mcpttURI'],
  ['callingGroup', 'mcptt-calling-group-id', 'mcpttURI'],
  ['emergency', 'emergency-ind', 'mcpttBoolean'],
  ['alert', 'alert-ind', 'mcpttBoolean'],
  ['imminentPeril', 'imminentperil-ind', 'mcpttBoolean'],
  ['broadcast', 'broadcast-ind'],
  ['originatedBy', 'originated-by', 'mcpttURI'],
  ['clientId', 'mcptt-client-id', 'mcpttString'],
  ['alertReceived', 'alert-ind-rcvd', 'mcpttBoolean'],
];

export function mcpttInfo(info: McpttInfo, form: 'published' | 'draft' = 'published'): Part {
  const draft = form === 'draft';
  const values =
    draft && info.sessionType === 'prearranged' ? { ...info, sessionType: 'pre-arranged' } : info;
  const children = ELEMENTS.map(([key, name, wrapper]): Markup | undefined => {
    if (values[key] === undefined) return undefined;
    const text = String(values[key]);
    return wrapper ? element(name, { type: 'Normal' }, element(wrapper, {}, text)) : element(name, {}, text);
  });
  const root = element('mcpttinfo', { xmlns: NAMESPACE }, element('mcptt-Params', {}, ...children));
  return xmlPart(draft ? DRAFT_MCPTT_INFO : MCPTT_INFO, root);
}

/** Takes the elements in any order, with or without their wrappers. */
export function readMcpttInfo(parts: readonly Part[]): McpttInfo | undefined {
  const part = findPart(parts, MCPTT_INFO, DRAFT_MCPTT_INFO);
  if (!part) return undefined;
  const root = parseXml(part.content, 'mcpttinfo', NAMESPACE);
  const entries = ELEMENTS.flatMap(([key, name, wrapper]): [string, unknown][] => {
    const found = root.find(name);
    if (!found?.text || found.attributes.get('type') === 'Encrypted') return [];
    if (wrapper === 'mcpttBoolean' || key === 'broadcast') return [[key, xmlBoolean(found.text)]];
    if (wrapper === 'mcpttURI') return [[key, kept(found.text)]];
    return [[key, key === 'sessionType' ? found.text.replace('pre-arranged', 'prearranged') : found.text]];
  });
  return Object.fromEntries(entries);
}
