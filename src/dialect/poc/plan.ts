import type { CallRequest } from '../call.ts';
import type { CallPlan } from '../dialect.ts';
import { RefusedError } from '../refusal.ts';
import type { PocProfile } from './profile.ts';

function checkSize(what: string, size: number, limit: number, key: string): void {
  if (limit > 0 && size > limit) {
    throw new RefusedError(
      'content-too-large',
      `The ${what} has ${size} bytes, and ${key} allows ${limit}. Send less.`,
    );
  }
}

/** Control Plane 6.1.3.2.2 and 6.1.3.2.3. What is not provisioned is left out, and the call goes ahead. */
export function planCall(profile: PocProfile, request: CallRequest): CallPlan {
  const { type, subject, items = [], rejoin } = request;
  if (profile.release === 1 && request.dispatch) {
    // A 1.0 server would ignore the request, and the whole group would hear every reply.
    throw new RefusedError(
      'unsupported',
      'PoC 1.0 has no Dispatch calls. Make a normal group call, or use poc2.',
    );
  }
  if (profile.release === 1 && request.pocBox === 'only') {
    throw new RefusedError('unsupported', 'PoC 1.0 has no PoC Box. Make a normal call, or use poc2.');
  }
  if (request.broadcast)
    throw new RefusedError('unsupported', 'PoC has no broadcast calls. Make a normal group call.');
  const mediaSize = items.reduce((sum, { content }) => sum + content.length, 0);
  checkSize('subject', Buffer.byteLength(subject ?? ''), profile.subjectLimit, 'poc.subject_limit');
  checkSize('included media', mediaSize, profile.mediaLimit, 'poc.media_limit');

  const noSubject = Boolean(subject) && profile.subjectLimit === 0;
  const noMedia = items.length > 0 && (profile.mediaLimit === 0 || type === 'chat');
  const whyNoMedia = type === 'chat' ? 'a chat group takes none' : 'poc.media_limit is not set';
  return {
    request: {
      ...request,
      subject: noSubject ? undefined : subject,
      items: noMedia ? undefined : request.items,
      pocBox: profile.release === 1 ? undefined : request.pocBox,
    },
    omitted: [
      ...(noSubject ? ['The subject was left out: poc.subject_limit is not set.'] : []),
      ...(noMedia ? [`The included media was left out: ${whyNoMedia}.`] : []),
    ],
    requestsFloor: type === 'chat' || rejoin ? 'never' : 'always',
    onDemandOnly: false,
  };
}
