import type { Platform } from '../common/platform.ts';
import type { Radio } from '../radio/radio.ts';
import type { Trace } from '../trace/trace.ts';
import { ControlService } from './service.ts';
import type { Site } from './static-files.ts';
import { WebServer } from './web-server.ts';

/** Put in by the bundler, as JSON. */
declare const PANEL_SITE: string;

/** The control port: the panel at /, and JSON-RPC over a WebSocket at /rpc. */
export class ControlServer extends WebServer {
  readonly #service: ControlService;

  constructor(radio: Radio, token: string, platform: Pick<Platform, 'clock' | 'log'>, trace?: Trace) {
    const service = new ControlService(radio, platform, trace);
    super({
      token,
      site: (): Site => JSON.parse(PANEL_SITE),
      routes: new Map([['/rpc', (socket) => service.serve(socket)]]),
    });
    this.#service = service;
  }

  override close(): void {
    this.#service.close();
    super.close();
  }
}
