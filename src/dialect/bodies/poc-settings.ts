import { findPart, type Part } from '../../sip/messages/body.ts';
import { element, type Markup, parseXml, xmlBoolean, xmlPart } from './xml.ts';

export const POC_SETTINGS = 'application/poc-settings+xml';
const NAMESPACE = 'urn:oma:params:xml:ns:poc:poc-settings';

/** RFC 4354. What is absent is not published. */
export interface PocSettings {
  readonly answerMode?: 'auto' | 'manual';
  readonly barring?: boolean;
  readonly alertBarring?: boolean;
  readonly simultaneousSessions?: boolean;
  /** MCPTT's extension: the user profile that is in use. */
  readonly profileIndex?: number;
}

const flag = (group: string, name: string, active: boolean | undefined): Markup | undefined =>
  active === undefined ? undefined : element(group, {}, element(name, { active }));

export function pocSettings(device: string, settings: PocSettings): Part {
  const mode = settings.answerMode === 'auto' ? 'automatic' : settings.answerMode;
  // The schema fixes this order.
  const entity = element(
    'entity',
    { id: device },
    flag('isb-settings', 'incoming-session-barring', settings.barring),
    mode && element('am-settings', {}, element('answer-mode', {}, mode)),
    flag('ipab-settings', 'incoming-personal-alert-barring', settings.alertBarring),
    flag('sss-settings', 'simultaneous-sessions-support', settings.simultaneousSessions),
    settings.profileIndex !== undefined &&
      element(
        'selected-user-profile-index',
        { xmlns: 'urn:3gpp:mcsSettings:1.0' },
        element('user-profile-index', {}, String(settings.profileIndex)),
      ),
  );
  return xmlPart(POC_SETTINGS, element('poc-settings', { xmlns: NAMESPACE }, entity));
}

export function readPocSettings(parts: readonly Part[]): PocSettings | undefined {
  const part = findPart(parts, POC_SETTINGS);
  if (!part) return undefined;
  const root = parseXml(part.content, 'poc-settings', NAMESPACE);
  const active = (name: string): boolean | undefined => xmlBoolean(root.find(name)?.attributes.get('active'));
  const mode = root.find('answer-mode')?.text;
  return {
    answerMode: mode === 'automatic' ? 'auto' : mode === 'manual' ? mode : undefined,
    barring: active('incoming-session-barring'),
    alertBarring: active('incoming-personal-alert-barring'),
    simultaneousSessions: active('simultaneous-sessions-support'),
  };
}
