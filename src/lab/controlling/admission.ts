import type { CodecName } from '../../common/speech-format.ts';
import { type DispatchRole, isGroupCall, isRaised } from '../../dialect/call.ts';
import { sameIdentity, Uri } from '../../sip/messages/uri.ts';
import type { Bench } from '../bench.ts';
import type { Order, ServerDialect } from '../dialects/server-dialect.ts';
import type { GroupPolicy } from '../options.ts';
import type { Invitee } from '../participating/terminating.ts';
import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';
import { type Agenda, type Conference, namesCall } from './conference.ts';

/** What an order comes to, once it has passed every check. Nothing has changed yet. */
export interface Admission {
  readonly order: Order;
  readonly role?: DispatchRole;
  /** The call to join, if it is running. */
  readonly running?: Conference;
  readonly agenda: Omit<Agenda, 'codec'>;
  readonly invitees: readonly Invitee[];
  readonly codec?: CodecName;
}

/** The caller's participating function: Control Plane 7.3.1.5, TS 24.379 10.1.1.3.1. */
function authorise(
  bench: Bench,
  caller: Subscriber,
  dialect: ServerDialect,
  order: Order,
  running?: Conference,
): Order {
  const { limits } = bench.options;
  const held = [...caller.calls].filter(
    ({ conference, state }) => conference !== running && state !== 'ringing',
  );
  if (!running && bench.conferences.size >= limits.calls) throw new Rejection('congested');
  if (!caller.policy.calls.includes(order.type)) throw new Rejection(`may-not-call-${order.type}`);
  if (isRaised(order.priority) && !caller.policy.emergency) throw new Rejection('may-not-raise');
  if (held.length >= limits.callsPerUser) throw new Rejection('too-many-calls');
  if (
    isGroupCall(order.type) &&
    held.filter(({ conference }) => conference.group).length >= limits.groupCallsPerUser
  ) {
    throw new Rejection('too-many-group-calls');
  }
  if (order.answer !== 'override' || caller.policy.override) return order;
  if (!dialect.overrideFallsBack) throw new Rejection('may-not-override');
  return { ...order, answer: undefined };
}

function checkGroup(
  bench: Bench,
  caller: Subscriber,
  dialect: ServerDialect,
  order: Order,
  uri: string,
): GroupPolicy {
  const group = bench.directory.groupFor(caller, uri);
  if (group.type && group.type !== order.type) throw new Rejection(`group-is-${group.type}`, group.uri);
  // Joining a chat group affiliates by itself.
  if (dialect.affiliates && order.type !== 'chat' && !caller.isAffiliated(group.uri))
    throw new Rejection('not-affiliated');
  if (order.dispatch && !group.dispatch && bench.options.groups.length > 0)
    throw new Rejection('not-a-dispatch-group');
  if (order.dispatch && !caller.policy.dispatcher) throw new Rejection('caller-not-dispatcher');
  return group;
}

/** Users by name. In an ad-hoc list a listed group stands for its members. */
export function named({ directory }: Bench, targets: readonly string[]): Subscriber[] {
  const found = targets.flatMap((target) => {
    const group = directory.listedGroup(target);
    return group ? directory.reachable(group) : (directory.find(target) ?? []);
  });
  if (found.length === 0) throw new Rejection('no-callee');
  return [...new Set(found)];
}

function join(running: Conference, caller: Subscriber, order: Order): Admission {
  const others = running.participants.filter(({ subscriber }) => subscriber !== caller);
  const led = others.some(({ role }) => role === 'dispatcher');
  if (!running.group && !running.admitted.has(caller)) throw new Rejection('not-a-member');
  if (running.room <= 0 && !running.seatOf(caller)) throw new Rejection('call-full');
  if (order.broadcast) throw new Rejection('busy');
  // A dispatcher must not believe that replies are private when they are not.
  if (order.dispatch && (led || !running.dispatch)) throw new Rejection('dispatcher-present');
  const role = running.dispatch ? (led ? 'member' : 'dispatcher') : undefined;
  return { order, role, running, agenda: running, invitees: [], codec: running.codec };
}

function startGroupCall(bench: Bench, caller: Subscriber, order: Order, group: GroupPolicy): Admission {
  const [, ...chosen] = order.targets;
  const members =
    order.type === 'chat' ? [] : bench.directory.reachable(group).filter((each) => each !== caller);
  const { type, broadcast, resourcePriority } = order;
  const agenda = { type, group, dispatch: true, broadcast, resourcePriority };
  if (order.dispatch) {
    const fleet = members.filter((each) => chosen.length === 0 || each.isAmong(chosen));
    return {
      order,
      agenda,
      role: 'dispatcher',
      invitees: fleet.map((subscriber) => ({ subscriber, role: 'member' })),
    };
  }
  if (group.dispatch && !caller.policy.dispatcher) {
    const dispatchers = members.filter(({ policy }) => policy.dispatcher).slice(0, 1);
    return {
      order,
      agenda,
      role: 'member',
      invitees: dispatchers.map((subscriber) => ({ subscriber, role: 'dispatcher' })),
    };
  }
  return {
    order,
    agenda: { ...agenda, dispatch: false },
    invitees: members.map((subscriber) => ({ subscriber })),
  };
}

/** Throws the `Rejection` that the participating or the controlling function would send. */
export function admit(bench: Bench, caller: Subscriber, dialect: ServerDialect, asked: Order): Admission {
  const target = Uri.parse(asked.rejoin ?? asked.targets[0] ?? '');
  if (namesCall(target)) {
    const running = bench.conferences.get(target.user ?? '');
    if (!running) throw new Rejection('no-call');
    const order = authorise(
      bench,
      caller,
      dialect,
      { ...asked, type: running.type, dispatch: false, requestsFloor: false },
      running,
    );
    if (running.group) checkGroup(bench, caller, dialect, order, running.group.uri);
    return join(running, caller, order);
  }
  if (!isGroupCall(asked.type)) {
    const order = authorise(bench, caller, dialect, asked);
    const invitees = named(bench, order.targets).flatMap((subscriber) =>
      subscriber === caller ? [] : { subscriber },
    );
    return {
      order,
      agenda: { type: order.type, dispatch: false, resourcePriority: order.resourcePriority },
      invitees,
    };
  }
  const running = [...bench.conferences.values()].find(({ group }) =>
    sameIdentity(group?.uri, target.identity),
  );
  const order = authorise(bench, caller, dialect, asked, running);
  const group = checkGroup(bench, caller, dialect, order, target.identity);
  return running ? join(running, caller, order) : startGroupCall(bench, caller, order, group);
}
