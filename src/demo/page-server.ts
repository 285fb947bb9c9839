import { randomBytes } from 'node:crypto';
import * as v from 'valibot';
import type { WebSocket } from 'ws';
import { systemClock } from '../common/clock.ts';
import { codeOf, UserError } from '../common/errors.ts';
import { silentLog } from '../common/log.ts';
import { formatEndpoint } from '../common/network.ts';
import { flag, integer } from '../common/schema.ts';
import { pageLink } from '../control/authorisation.ts';
import { ControlService } from '../control/service.ts';
import type { Site } from '../control/static-files.ts';
import { sendTo, WebServer } from '../control/web-server.ts';
import { type CaptureListener, type Microphone, SAMPLE_RATE } from '../media/ports.ts';
import type { DemoRadio } from './fleet.ts';
import { MOST_DELAY_MS, MOST_LOSS_PERCENT, type PageMessage, type Scene } from './page/messages.ts';

/** Put in by the bundler, as JSON. */
declare const DEMO_SITE: string;

const radio = integer(0, 255);
const pageMessage: v.GenericSchema<string, PageMessage> = v.pipe(
  v.string(),
  v.parseJson(),
  v.variant('type', [
    v.object({
      type: v.literal('link'),
      radio,
      lossPercent: integer(0, MOST_LOSS_PERCENT),
      delayMs: integer(0, MOST_DELAY_MS),
    }),
    v.object({ type: v.literal('listen'), radio, on: flag }),
    v.object({ type: v.literal('microphone'), on: flag }),
  ]),
);

/** Carries sound between one page and the radios, and sets their links. */
function host(socket: WebSocket, radios: readonly DemoRadio[], linkChanged: () => void): void {
  const captures = new Set<CaptureListener>();
  const microphone: Microphone = {
    start(listener) {
      captures.add(listener);
      return { stop: () => void captures.delete(listener) };
    },
  };
  const lend = (on: boolean): void => {
    for (const member of radios)
      if (on || member.borrowed === microphone) member.borrowed = on ? microphone : undefined;
    if (on) return;
    for (const listener of captures) listener.failed(new Error("The browser's microphone was turned off."));
    captures.clear();
  };
  const obey = (message: PageMessage): void => {
    if (message.type === 'microphone') {
      lend(message.on);
      return;
    }
    const member = radios[message.radio];
    if (!member) return;
    if (message.type === 'link') {
      member.link.lossPercent = message.lossPercent;
      member.link.delayMs = message.delayMs;
      linkChanged();
    } else if (message.on) {
      const play = (pcm: Int16Array): void =>
        sendTo(socket, new Uint8Array(Int16Array.of(message.radio, ...pcm).buffer));
      member.listeners.set(socket, play);
    } else member.listeners.delete(socket);
  };
  socket.on('message', (data: Buffer, binary) => {
    if (binary) {
      const pcm = new Int16Array(new Uint8Array(data).buffer, 0, data.length >> 1);
      for (const listener of captures) listener.samples(pcm);
      return;
    }
    const message = v.safeParse(pageMessage, data.toString());
    if (message.success) obey(message.output);
  });
  socket.on('close', () => {
    lend(false);
    for (const member of radios) member.listeners.delete(socket);
  });
}

/** Serves the page that shows the radios side by side. Each has its usual control API, at /rpc/INDEX. */
export async function openPageServer(
  radios: readonly DemoRadio[],
  title: string,
  port: number,
): Promise<{ link: string; close(): void }> {
  const token = randomBytes(12).toString('base64url');
  const platform = { clock: systemClock, log: silentLog };
  const services = radios.map((member) => new ControlService(member.radio, platform, member.trace));
  const pages = new Set<WebSocket>();
  const describe = (page: WebSocket): void => {
    const shown = radios.map(({ name, link }) => ({
      name,
      lossPercent: link.lossPercent,
      delayMs: link.delayMs,
    }));
    sendTo(page, JSON.stringify({ title, sampleRate: SAMPLE_RATE, radios: shown } satisfies Scene));
  };
  const routes = new Map(services.map((service, at) => [`/rpc/${at}`, service.serve.bind(service)]));
  routes.set('/demo', (page) => {
    pages.add(page);
    page.on('close', () => pages.delete(page));
    describe(page);
    host(page, radios, () => {
      for (const other of pages) if (other !== page) describe(other);
    });
  });

  const server = new WebServer({ token, routes, site: (): Site => JSON.parse(DEMO_SITE) });
  const endpoint = await server.listen({ address: '127.0.0.1', port }).catch((error) => {
    throw new UserError(
      `The page cannot use port ${port} (${codeOf(error)}).`,
      'Choose another with --port.',
    );
  });
  return {
    link: pageLink(formatEndpoint(endpoint), token),
    close() {
      for (const service of services) service.close();
      server.close();
    },
  };
}
