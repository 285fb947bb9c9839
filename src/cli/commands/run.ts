import { stopSignal } from '../../common/stop-signal.ts';
import { loadRadioConfig } from '../../config/radio-config.ts';
import { loadFeatures } from '../../station/features.ts';
import { createLog } from '../../station/log.ts';
import { Station } from '../../station/station.ts';
import { reportToSystemd } from '../systemd.ts';

export async function run(options: { config: string; board?: string }): Promise<void> {
  const warnings: string[] = [];
  const config = loadRadioConfig(options.config, options.board, (warning) => warnings.push(warning));
  const log = createLog(config.log.level);
  for (const warning of warnings) log.warn({}, warning);
  const stopped = stopSignal();
  const station = new Station(config, await loadFeatures(config), log);
  await station.start();
  const stopping = reportToSystemd(station.radio, station.platform.clock);

  await stopped;
  stopping();
  await station.stop();
  await log.flushed();
}
