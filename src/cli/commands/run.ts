import { stopSignal } from '../../common/stop-signal.ts';
import { loadRadioConfig } from '../../config/radio-config.ts';
import { createLog } from '../../station/log.ts';
import { Station } from '../../station/station.ts';
import { reportToSystemd } from '../systemd.ts';

export async function run(options: { config: string; board?: string }): Promise<void> {
  const config = loadRadioConfig(options.config, options.board);
  const stopped = stopSignal();
  const station = new Station(config, createLog(config.log.level));
  await station.start();
  const stopping = reportToSystemd(station.radio, station.platform.clock);

  await stopped;
  stopping();
  await station.stop();
}
