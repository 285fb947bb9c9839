import { createHash } from 'node:crypto';

/** A file on a card that may be slow. A power cut takes with it the write that is under way. */
function memoryFile(path, clock, disk) {
  const { boot } = disk;
  return {
    path,
    read: () => disk.texts[path],
    setAside: () => delete disk.texts[path],
    async write(text) {
      if (boot === disk.boot && disk.writeMs > 0)
        await new Promise((resolve) => clock.after(disk.writeMs, resolve));
      if (boot === disk.boot) disk.texts[path] = text;
    },
  };
}

export const newDisk = () => ({ texts: {}, writeMs: 5, boot: 0 });

/** The files of a radio that starts now. Those of its last start write no more. */
export function filesOn(disk, clock) {
  disk.boot++;
  return {
    signIn: memoryFile('sign-in.json', clock, disk),
    documents: memoryFile('documents.json', clock, disk),
  };
}

/** The tables of a radio that is given only the operator's address, a user name and a password. */
export const operatorTables = (w, username, changes = {}) => ({
  channel: [],
  ...changes,
  account: { uri: undefined, name: undefined, service_uri: undefined, ...changes.account },
  operator: {
    initial_configuration: w.lab.operator.initialConfigurationUrl,
    client_id: 'radio',
    username,
    password: 'secret',
    ...changes.operator,
  },
});

/** Such a radio in a world. `restart` stops it, and starts another on its files. */
export async function operated(w, name, changes = {}, { disk = newDisk(), ...options } = {}) {
  const made = await w.radio(name, operatorTables(w, name, changes), {
    files: filesOn(disk, w.clock),
    ...options,
  });
  /** Calls a method that takes simulated time. */
  const ask = async (method, params) => {
    let settled = false;
    const answer = made.call(method, params);
    answer.catch(() => {}).then(() => (settled = true));
    await w.clock.until(() => settled, 120_000);
    return answer;
  };
  const restart = async (others = changes, more = {}) => {
    const state = { clientId: made.clientId, channel: made.status.channel };
    const stopped = made.radio.stop();
    await w.clock.run(3000);
    await stopped;
    return operated(w, name, others, { ...options, disk, state, ...more });
  };
  return Object.assign(made, { disk, ask, restart });
}

/** Stands between the radios and the lab's web side. */
export function webOf({ lab: { operator } }) {
  const own = operator.answer.bind(operator);
  const web = {
    requests: [],
    /** Gives a response in the lab's place, or nothing. */
    answer: (_request, _own) => undefined,
    rewrites: [],
    /** From now on, the documents at these paths have this replacement made. */
    rewrite: (path, from, to) => web.rewrites.push({ path, from, to }),
    to: (path) => web.requests.filter((request) => path.test(request.path)),
    get passwordsSent() {
      return web.requests.filter(({ body }) => /\bpassword=/.test(body)).length;
    },
  };
  operator.answer = (request) => {
    web.requests.push({ ...request, body: String(request.body) });
    const rewrites = web.rewrites.filter(({ path }) => path.test(request.path));
    const given = web.answer(request, own);
    if (given || rewrites.length === 0) return given ?? own(request);
    const response = own({ ...request, headers: { ...request.headers, 'if-none-match': undefined } });
    if (response.status !== 200) return response;
    const body = rewrites.reduce((text, { from, to }) => text.replace(from, to), String(response.body));
    return { status: 200, body, headers: { ETag: `"${createHash('sha256').update(body).digest('hex')}"` } };
  };
  return web;
}
