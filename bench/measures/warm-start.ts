// A radio that starts from an operator's stored tokens and documents, beside one that has all in its file.
import { stringify } from 'smol-toml';
import { median, type Row, times } from '../report.ts';
import { inRealTime, scratch, stopAll } from '../support/processes.ts';
import { QUIET, RadioProgram, radioToml, startLab, timeToService } from '../support/radios.ts';

const STARTS = 9;

export async function operator(): Promise<Row[]> {
  const web = await startLab(undefined, 'any_user.password = "secret"\n[operator]\nsign_in = "optional"');
  const initial = await web.lab.printed(/sign in with (\S+)/);
  const ca = await web.lab.printed(/certificate authority is (\S+)/);
  // It takes any token, so it still serves when the other lab is gone.
  const sip = await startLab();
  const operated = stringify({
    state_dir: 'state',
    account: { proxy: sip.proxy, password: 'secret' },
    audio: QUIET,
    control: { listen: '127.0.0.1:0' },
    tls: { ca },
    operator: { initial_configuration: initial, username: 'alice', password: 'secret', client_id: 'radio' },
  });
  const launches = {
    plain: [radioToml('bob', sip.proxy, { audio: QUIET }), { folder: scratch() }],
    operated: [operated, { folder: scratch() }],
  } as const;
  const time = (kind: keyof typeof launches): Promise<number> => {
    const [toml, launch] = launches[kind];
    return timeToService(new RadioProgram(toml, launch));
  };

  async function row(side: string): Promise<Row> {
    const samples = { ours: [] as number[], plain: [] as number[] };
    await inRealTime(async () => {
      for (let run = 0; run < STARTS; run++) {
        samples.plain.push(await time('plain'));
        samples.ours.push(await time('operated'));
      }
    });
    const [ours, plain] = [median(samples.ours), median(samples.plain)];
    return {
      measure: `Warm start with [operator], web side ${side}, median of ${STARTS}`,
      ours: `${ours.toFixed(0)} ms, ${times(ours, plain)}`,
      peer: `without [operator]: ${plain.toFixed(0)} ms`,
      target: 'no slower',
      met: ours <= plain,
      samples,
    };
  }

  await time('plain');
  await time('operated');
  const up = await row('up');
  await web.lab.stop();
  const down = await row('down');
  await stopAll(sip.lab);
  return [up, down];
}
