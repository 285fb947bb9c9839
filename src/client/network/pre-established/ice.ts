import { IceNegotiation } from '../../../dialect/sdp/ice-negotiation.ts';
import { ControllingComponent } from '../../../media/ice/controlling.ts';
import type { IceAgent } from '../link.ts';

/** The client is a full, controlling agent (TS 24.379 8.2.1). */
export const fullIce: IceAgent = (platform, failed) => ({
  negotiation: new IceNegotiation(platform.random, 'full'),
  // A call can do without its reports.
  component: (port) => new ControllingComponent(platform, port, (component) => component === 1 && failed()),
});
