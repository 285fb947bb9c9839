import { pocSettings } from '../bodies/poc-settings.ts';
import type { Dialect } from '../dialect.ts';
import { explainOutcome } from '../refusal.ts';
import { pocCalls } from './calls.ts';
import { demand, PREEMPTIVE, TALKBURST } from './constants.ts';
import { pocFloor, pocSdp } from './floor.ts';
import { pocMessages } from './messages.ts';
import { featureTags, preferredIdentity } from './preferences.ts';
import type { PocProfile } from './profile.ts';
import { pocSession } from './session.ts';
import { pocWarning } from './warnings.ts';

/** OMA PoC 1.0 and 2.x. */
export const pocDialect = (profile: PocProfile): Dialect => ({
  name: profile.release === 1 ? 'poc1' : 'poc2',
  userId: profile.uri.identity,
  product: `PoC-client/OMA${profile.release}.0 ${profile.software}`,
  floor: pocFloor(profile.release, profile.dispatchBits),
  sdp: pocSdp(profile.release),
  service: {
    registration: (preferences) => ({
      tags: featureTags(profile, preferences),
      headers: [['Require', 'pref']],
    }),
    settings: (settings) => ({
      uri: profile.uri,
      event: 'poc-settings',
      seconds: 3600,
      headers: [demand(TALKBURST), preferredIdentity(profile)],
      parts: [
        pocSettings(profile.clientId, { ...settings, simultaneousSessions: settings.scanning ?? false }),
      ],
    }),
  },
  session: pocSession(profile),
  call: pocCalls(profile),
  message: pocMessages(profile),
  emergency: { floorPriority: PREEMPTIVE },
  explain: (outcome) => explainOutcome(outcome, pocWarning),
});
