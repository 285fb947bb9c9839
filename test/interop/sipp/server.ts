import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import {
  freePorts,
  LOOPBACK,
  launch,
  listensOnTcp,
  readIfThere,
  scratchFolder,
  until,
} from '../processes.ts';
import { liveRadio } from '../radio.ts';
import { CALL_CONTROL } from './call-control.ts';
import { scenario } from './scenario.ts';

async function mediaPort() {
  const socket = createSocket('udp4').bind(0, LOOPBACK);
  const received = [];
  socket.on('message', (data) => received.push(data.toString('hex')));
  onTestFinished(() => void socket.close());
  await once(socket, 'listening');
  return { socket, received, port: socket.address().port };
}

/** Starts SIPp as the server of a story (see `scenario`), and Alice's radio as its client. */
export async function startSipp(dialect, story = {}, changes = {}) {
  const folder = scratchFolder();
  const read = (name) => readIfThere(join(folder, name));
  const { text, calls } = scenario(dialect, story);
  writeFileSync(join(folder, 'scenario.xml'), text);
  const [speech, floor] = [await mediaPort(), await mediaPort()];
  const port = freePorts(6);
  const args = [
    // Over UDP a busy machine brings retransmissions, which a script takes for messages out of turn.
    `-sf scenario.xml -m ${calls} -t t1 -nostdin -default_behaviors abortunexp`,
    `-i ${LOOPBACK} -bind_local -p ${port} -ci ${LOOPBACK} -cp ${port + 1} -mi ${LOOPBACK} -mp ${port + 2}`,
    `-key speech_port ${speech.port} -key floor_port ${floor.port}`,
    '-trace_logs -log_file marks -trace_err -error_file errors -trace_msg -message_file messages',
  ];
  const program = launch('sipp', args.join(' ').split(' '), folder);
  let trace = '';
  onTestFinished(() => {
    trace = `${read('messages')}\n${read('errors')}`;
  });
  onTestFailed(() => console.error(trace));

  const complaints = () => read('errors') || program.stderr;
  /** Like `until`, but gives up as soon as SIPp has. */
  const wait = (condition) =>
    until(() => {
      const value = condition();
      if (!value && !program.running) throw new Error(`SIPp exited with ${program.code}: ${complaints()}`);
      return value;
    }, condition);
  await wait(() => listensOnTcp(port));

  const alice = liveRadio('alice', `sip:${LOOPBACK}:${port};transport=tcp`, {
    ...changes,
    account: { dialect, answer_mode: story.answerMode ?? 'auto', ...changes.account },
  });
  const reached = (mark) => wait(() => read('marks').match(new RegExp(`^${mark}$`, 'm')));

  async function sendToFloor(packet) {
    const [, radioPort] = await reached('floor port (\\d+)');
    floor.socket.send(packet, Number(radioPort), LOOPBACK);
  }

  const sipp = {
    until: wait,
    reached,

    async inService() {
      await reached('floor port \\d+');
      await wait(() => alice.status.service === 'ready');
    },

    /** Sends Connect from the floor port of the scenario's SDP, and waits for the radio to accept it. */
    async connect(call) {
      const { connect, accepted } = CALL_CONTROL[dialect];
      floor.received.length = 0;
      await sendToFloor(connect(call));
      await wait(() => floor.received.some((packet) => accepted.test(packet)));
    },

    async disconnect() {
      await sendToFloor(CALL_CONTROL[dialect].disconnect);
      await wait(() => alice.status.call === null);
    },

    async verdict() {
      await until(() => !program.running);
      return { code: program.code, complaints: complaints() };
    },

    /** Waits for the story's end, and stops the radio, whose signing off is judged too. */
    async signOff() {
      await reached('told');
      await alice.radio.stop();
      return sipp.verdict();
    },

    async expectPass() {
      const { code, complaints } = await sipp.signOff();
      expect(code, complaints).toBe(0);
    },
  };
  return { sipp, alice };
}

/** The same, once the radio is in service. */
export async function servedBySipp(dialect, story, changes) {
  const started = await startSipp(dialect, story, changes);
  await started.sipp.inService();
  return started;
}
