import type { CodecName } from '../../common/speech-format.ts';
import { type DispatchRole, isGroupCall, isRaised } from '../../dialect/call.ts';
import { sameIdentity, Uri } from '../../sip/messages/uri.ts';
import type { CallSetup, ServerDialect } from '../dialects/server-dialect.ts';
import type { GroupPolicy } from '../options.ts';
import { Rejection } from '../rejection.ts';
import type { Subscriber } from '../subscriber.ts';
import type { ControllingContext, Invitee } from './conference.ts';
import { type CallParameters, type Conference, namesCall } from './conference.ts';

/** What an order comes to, once it has passed every check. Nothing has changed yet. */
export interface Admission {
  readonly setup: CallSetup;
  readonly role?: DispatchRole;
  /** The call to join, if it is running. */
  readonly running?: Conference;
  readonly parameters: Omit<CallParameters, 'codec'>;
  readonly invitees: readonly Invitee[];
  readonly codec?: CodecName;
}

/** The caller's participating function: Control Plane 7.3.1.5, TS 24.379 10.1.1.3.1. */
function authorise(
  context: ControllingContext,
  caller: Subscriber,
  dialect: ServerDialect,
  setup: CallSetup,
  running?: Conference,
): CallSetup {
  const { limits } = context.options;
  const held = [...context.callsOf(caller)].filter(
    ({ conference, state }) => conference !== running && state !== 'ringing',
  );
  if (!running && context.conferences.size >= limits.calls) throw new Rejection('congested');
  if (!caller.policy.calls.includes(setup.type)) throw new Rejection(`may-not-call-${setup.type}`);
  if (isRaised(setup.priority) && !caller.policy.emergency) throw new Rejection('may-not-raise');
  if (held.length >= limits.callsPerUser) throw new Rejection('too-many-calls');
  if (
    isGroupCall(setup.type) &&
    held.filter(({ conference }) => conference.group).length >= limits.groupCallsPerUser
  ) {
    throw new Rejection('too-many-group-calls');
  }
  if (setup.answer !== 'override' || caller.policy.override) return setup;
  if (!dialect.overrideFallsBack) throw new Rejection('may-not-override');
  return { ...setup, answer: undefined };
}

function checkGroup(
  context: ControllingContext,
  caller: Subscriber,
  dialect: ServerDialect,
  setup: CallSetup,
  uri: string,
): GroupPolicy {
  const group = context.directory.groupFor(caller, uri);
  if (group.type && group.type !== setup.type) throw new Rejection(`group-is-${group.type}`, group.uri);
  // Joining a chat group affiliates by itself.
  if (dialect.affiliates && setup.type !== 'chat' && !caller.isAffiliated(group.uri))
    throw new Rejection('not-affiliated');
  if (setup.dispatch && !group.dispatch && context.options.groups.length > 0)
    throw new Rejection('not-a-dispatch-group');
  if (setup.dispatch && !caller.policy.dispatcher) throw new Rejection('caller-not-dispatcher');
  return group;
}

/** Users by name. In an ad-hoc list a listed group stands for its members. */
export function named({ directory }: ControllingContext, targets: readonly string[]): Subscriber[] {
  const found = targets.flatMap((target) => {
    const group = directory.listedGroup(target);
    return group ? directory.reachable(group) : (directory.find(target) ?? []);
  });
  if (found.length === 0) throw new Rejection('no-callee');
  return [...new Set(found)];
}

function join(running: Conference, caller: Subscriber, setup: CallSetup): Admission {
  const others = running.participants.filter(({ subscriber }) => subscriber !== caller);
  const led = others.some(({ role }) => role === 'dispatcher');
  if (!running.group && !running.admitted.has(caller)) throw new Rejection('not-a-member');
  if (running.room <= 0 && !running.participantOf(caller)) throw new Rejection('call-full');
  if (setup.broadcast) throw new Rejection('busy');
  // A dispatcher must not believe that replies are private when they are not.
  if (setup.dispatch && (led || !running.dispatch)) throw new Rejection('dispatcher-present');
  const role = running.dispatch ? (led ? 'member' : 'dispatcher') : undefined;
  return { setup, role, running, parameters: running, invitees: [], codec: running.codec };
}

function startGroupCall(
  context: ControllingContext,
  caller: Subscriber,
  setup: CallSetup,
  group: GroupPolicy,
): Admission {
  const [, ...chosen] = setup.targets;
  const members =
    setup.type === 'chat' ? [] : context.directory.reachable(group).filter((each) => each !== caller);
  const { type, broadcast, resourcePriority } = setup;
  const parameters = { type, group, dispatch: true, broadcast, resourcePriority };
  if (setup.dispatch) {
    const fleet = members.filter((each) => chosen.length === 0 || each.isAmong(chosen));
    return {
      setup,
      parameters,
      role: 'dispatcher',
      invitees: fleet.map((subscriber) => ({ subscriber, role: 'member' })),
    };
  }
  if (group.dispatch && !caller.policy.dispatcher) {
    const dispatchers = members.filter(({ policy }) => policy.dispatcher).slice(0, 1);
    return {
      setup,
      parameters,
      role: 'member',
      invitees: dispatchers.map((subscriber) => ({ subscriber, role: 'dispatcher' })),
    };
  }
  return {
    setup,
    parameters: { ...parameters, dispatch: false },
    invitees: members.map((subscriber) => ({ subscriber })),
  };
}

/** Throws the `Rejection` that the participating or the controlling function would send. */
export function admit(
  context: ControllingContext,
  caller: Subscriber,
  dialect: ServerDialect,
  asked: CallSetup,
): Admission {
  const target = Uri.parse(asked.rejoin ?? asked.targets[0] ?? '');
  if (namesCall(target)) {
    const running = context.conferences.get(target.user ?? '');
    if (!running) throw new Rejection('no-call');
    const setup = authorise(
      context,
      caller,
      dialect,
      { ...asked, type: running.type, dispatch: false, requestsFloor: false },
      running,
    );
    if (running.group) checkGroup(context, caller, dialect, setup, running.group.uri);
    return join(running, caller, setup);
  }
  if (!isGroupCall(asked.type)) {
    const setup = authorise(context, caller, dialect, asked);
    const invitees = named(context, setup.targets).flatMap((subscriber) =>
      subscriber === caller ? [] : { subscriber },
    );
    return {
      setup,
      parameters: { type: setup.type, dispatch: false, resourcePriority: setup.resourcePriority },
      invitees,
    };
  }
  const running = [...context.conferences.values()].find(({ group }) =>
    sameIdentity(group?.uri, target.identity),
  );
  const setup = authorise(context, caller, dialect, asked, running);
  const group = checkGroup(context, caller, dialect, setup, target.identity);
  return running ? join(running, caller, setup) : startGroupCall(context, caller, setup, group);
}
