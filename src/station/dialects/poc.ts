import { pocDialect } from '../../dialect/poc/dialect.ts';
import { type DialectFactory, profileOf } from './profile.ts';

export const configuredPoc: DialectFactory = ({ account, poc }, clientId) =>
  pocDialect({
    ...profileOf(account, clientId),
    release: account.dialect === 'poc1' ? 1 : 2,
    privacy: poc.privacy,
    resourcePriority: poc.resource_priority,
    subjectLimit: poc.subject_limit,
    mediaLimit: poc.media_limit,
    dispatchBits: { call: poc.dispatch_call_bit, dispatcher: poc.dispatcher_bit },
  });
