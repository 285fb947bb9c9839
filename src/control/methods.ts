import * as v from 'valibot';
import { UserError } from '../common/errors.ts';
import { integer, table } from '../common/schema.ts';
import { type Radio, RefusedError } from '../radio/radio.ts';
import * as requests from '../radio/requests.ts';
import type { Trace } from '../trace/trace.ts';
import { callFlow, packetText } from './call-flow.ts';

/** The connection that a call came on. */
export interface Caller {
  readonly radio: Radio;
  readonly trace?: Trace;
  press(): void;
  release(): void;
}

interface Method<Result = unknown> {
  readonly params: v.GenericSchema;
  /** How many requests it counts as, where its answer can be large. */
  readonly cost?: number;
  run(caller: Caller, params: unknown): Result;
}

const method = <Schema extends v.GenericSchema, Result>(
  params: Schema,
  run: (caller: Caller, params: v.InferOutput<Schema>) => Result,
): Method<Result> => ({ params, run });

const withCost = <Result>(cost: number, each: Method<Result>): Method<Result> => ({ ...each, cost });

const none = table({});
const packetId = integer(0, Number.MAX_SAFE_INTEGER);

function traceOf({ trace }: Caller): Trace {
  if (!trace) throw new RefusedError('unsupported', 'This radio keeps no trace.');
  return trace;
}

const methods = {
  status: method(none, ({ radio }) => radio.status),
  statistics: method(none, ({ radio }) => radio.statistics),
  'ptt.press': method(none, (caller) => caller.press()),
  'ptt.release': method(none, (caller) => caller.release()),
  'floor.position': method(none, ({ radio }) => radio.client.askQueuePosition()),
  'floor.cancel': method(none, ({ radio }) => radio.client.leaveQueue()),
  'channel.select': method(requests.channelChoice, ({ radio }, { name }) => radio.selectChannel(name)),
  'call.start': method(requests.callStart, ({ radio }, start) => ({
    omitted: radio.startCall(radio.targets.call(start)),
  })),
  'call.answer': method(none, ({ radio }) => radio.client.answer()),
  'call.decline': method(none, ({ radio }) => radio.client.decline()),
  'call.leave': method(none, ({ radio }) => radio.client.leave()),
  'call.rejoin': method(requests.callRejoin, ({ radio }, { anonymous }) => radio.client.rejoin(anonymous)),
  'call.invite': method(requests.callInvite, ({ radio }, { targets }) =>
    radio.client.addUsers(radio.targets.users(targets, 'targets')),
  ),
  'call.members': method(none, async ({ radio }) => ({ members: await radio.listMembers() })),
  'contact.list': withCost(
    4,
    method(none, ({ radio }) => ({ contacts: radio.targets.contacts })),
  ),
  'emergency.start': method(requests.emergencyStart, ({ radio }, { kind, target }) =>
    radio.startEmergency(kind, target && radio.targets.user(target, 'target')),
  ),
  'emergency.cancel': method(none, ({ radio }) => radio.client.cancelEmergency()),
  'emergency.dismiss': method(none, ({ radio }) => radio.client.dismissAlerts()),
  machines: method(none, ({ radio }) => radio.machines),
  'operator.login': withCost(
    50,
    method(requests.operatorLogin, ({ radio }, { username, password }) => {
      if (!username !== !password)
        throw new UserError(
          'A user name and a password go together.',
          'Give both, or neither for the configured user.',
        );
      return radio.operator.logIn(username && password ? { username, password } : undefined);
    }),
  ),
  'operator.begin': method(none, ({ radio }) => radio.operator.begin()),
  'operator.finish': method(requests.operatorFinish, ({ radio }, { url }) => radio.operator.finish(url)),
  'operator.logout': method(none, ({ radio }) => radio.operator.logOut()),
  'operator.refresh': withCost(
    50,
    method(none, ({ radio }) => radio.operator.refresh()),
  ),
  'replay.list': method(none, ({ radio }) => ({ bursts: radio.recordings })),
  'replay.play': method(requests.replayChoice, ({ radio }, { id }) => radio.replay(id)),
  'settings.set': method(requests.settingsChange, ({ radio }, change) => radio.changeSettings(change)),
  'session.modify': method(requests.sessionChange, ({ radio }, change) => radio.changeSession(change)),
  'alert.send': method(requests.alertSend, ({ radio }, { target }) =>
    radio.client.sendAlert(radio.targets.user(target, 'target')),
  ),
  'message.send': method(requests.messageSend, ({ radio }, { target, ...message }) =>
    radio.sendMessage({ ...message, target: target && radio.targets.userOrGroup(target, 'target') }),
  ),
  'trace.list': withCost(
    4,
    method(table({ after: v.optional(packetId, 0) }), (caller, { after }) => ({
      packets: callFlow(traceOf(caller), after),
    })),
  ),
  'trace.read': withCost(
    4,
    method(table({ id: packetId }), (caller, { id }) => {
      const packet = traceOf(caller).packets.find((each) => each.id === id);
      if (!packet) throw new RefusedError('wrong-state', 'That packet is not kept. See trace.list.');
      return { text: packetText(packet) };
    }),
  ),
  'trace.pcap': withCost(
    50,
    method(none, (caller) => ({
      type: 'application/vnd.tcpdump.pcap',
      content: traceOf(caller).toPcap(),
    })),
  ),
};

export type Results = { [Name in keyof typeof methods]: Awaited<ReturnType<(typeof methods)[Name]['run']>> };

export const METHODS: ReadonlyMap<string, Method> = new Map(Object.entries(methods));
