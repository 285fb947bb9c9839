// The built command on a fake card and its fake mixer.
import { expect, test } from 'vitest';
import { installFakeCards } from '../device/fake-card.ts';
import { installFakeMixers } from '../device/fake-mixer.ts';
import { scratchFolder } from '../device/tools.ts';
import { eventually, start, startLab, startRadio } from '../support/processes.ts';

const home = scratchFolder();
const fakeCard = installFakeCards(home);
const fakeMixer = installFakeMixers(home);
const SPEAKER = { 'Speaker Playback Volume': 94, 'Speaker Playback Switch': 0 };

async function radioOn({ device }) {
  const { name } = fakeCard();
  const audio = {
    capture: name,
    playback: name,
    tones: true,
    mixer_device: device,
    volume: 20,
    microphone_gain: 80,
  };
  const radio = await startRadio('alice', (await startLab()).uri, { audio });
  await radio.reaches({ service: 'ready' });
  return radio;
}

test('a card that has forgotten its levels has both of them again at the next press', async () => {
  const mixer = fakeMixer({ ...SPEAKER, 'Mic Capture Volume': 0, 'Mic Capture Switch': 0 });
  const isSet = () => expect(Object.values(mixer.values())).toEqual([20, 1, 80, 1]);
  const radio = await radioOn(mixer);
  await eventually(isSet);
  mixer.powerOn();
  await radio.call('ptt.press');
  await eventually(isSet);
});

test('the radio answers while its mixer hangs, and the card gets the last volume afterwards', async () => {
  const mixer = fakeMixer(SPEAKER);
  const radio = await radioOn(mixer);
  mixer.set('slow');
  for (const volume of [30, 40, 50]) await radio.call('settings.set', { volume });
  mixer.clear('slow');
  await eventually(() => expect(mixer.values()['Speaker Playback Volume']).toBe(50));
});

test('a gain that the card cannot take is a warning from the radio, and a failure in the doctor', async () => {
  const radio = await radioOn(fakeMixer(SPEAKER));
  await radio.printed(
    /no capture volume controls.*(audio.microphone_gain is not in force)|(is not in force).*no capture volume/,
  );
  const doctor = start(['doctor', '--config', radio.file]);
  expect(await doctor.exited).toBe(1);
  expect(doctor.output()).toMatch(/FAIL +microphone gain .*no capture volume controls/);
});
