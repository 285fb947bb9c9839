import { h, setText, slider, toggle } from '../../control/panel/dom.ts';
import { type Handset, handset } from '../../control/panel/handset.ts';
import { talkWithSpaceBar } from '../../control/panel/hold-button.ts';
import { Remote } from '../../control/panel/remote.ts';
import { ReconnectingSocket } from '../../control/panel/socket.ts';
import { withToken } from '../../control/panel/token.ts';
import { MOST_DELAY_MS, MOST_LOSS_PERCENT, type PageMessage, type Scene } from './messages.ts';
import { openMicrophone, Speakers } from './sound.ts';

type Send = (message: PageMessage | ArrayBuffer) => void;

/** What a real radio does not have: a switch for its sound, and a link that can be degraded. */
function bench(radio: number, send: Send, speakers: Speakers) {
  const link = { lossPercent: 0, delayMs: 0 };
  const change = (key: keyof typeof link) => (value: number) => {
    link[key] = value;
    send({ type: 'link', radio, ...link });
  };
  const loss = slider('Loss', MOST_LOSS_PERCENT, 1, '%', change('lossPercent'));
  const delay = slider('Delay', MOST_DELAY_MS, 10, 'ms', change('delayMs'));
  const listen = toggle('Hear this radio', (on) => {
    speakers.allow();
    send({ type: 'listen', radio, on });
  });
  return {
    element: h('div', { class: 'bench' }, listen.element, loss.element, delay.element),
    show({ radios }: Scene): void {
      const { lossPercent, delayMs } = radios[radio] ?? link;
      Object.assign(link, { lossPercent, delayMs });
      loss.show(lossPercent);
      delay.show(delayMs);
      send({ type: 'listen', radio, on: listen.input.checked });
    },
  };
}

function microphoneSwitch(rate: number, send: Send) {
  const RECORDED = 'Each radio says a recorded line.';
  const note = h('small', { role: 'status' }, RECORDED);
  let close: (() => void) | undefined;
  const announce = (): void => send({ type: 'microphone', on: close !== undefined });
  const { element, input } = toggle('Use my microphone', async (on) => {
    close?.();
    close = undefined;
    input.disabled = true;
    try {
      if (on) close = await openMicrophone(rate, send);
      setText(note, on ? 'Live. Headphones stop the echo.' : RECORDED);
    } catch (error) {
      input.checked = false;
      setText(note, `No microphone: ${error instanceof Error ? error.message : error}`);
    }
    input.disabled = false;
    announce();
  });
  return { element: h('div', {}, element, note), announce };
}

/** Builds the page, and gives how to bring it up to date. */
function build(scene: Scene, token: string, send: Send, speakers: Speakers): (scene: Scene) => void {
  const microphone = microphoneSwitch(scene.sampleRate, send);
  let chosen: Handset | undefined;
  const choose = (radio: Handset | undefined): void => {
    chosen?.element.classList.remove('chosen');
    radio?.element.classList.add('chosen');
    chosen = radio;
  };
  const columns = scene.radios.map(({ name }, at, all) => {
    const radio = handset(new Remote(`/rpc/${at}`, token), name, all[(at + 1) % all.length]?.name);
    const controls = bench(at, send, speakers);
    radio.element.firstElementChild?.after(controls.element);
    for (const type of ['pointerdown', 'focusin']) radio.element.addEventListener(type, () => choose(radio));
    return { radio, controls };
  });
  choose(columns[0]?.radio);
  talkWithSpaceBar(() => chosen?.talk);
  const help = `${scene.title}. Hold a talk button, or the space bar for the outlined radio.`;
  document.body.replaceChildren(
    h(
      'header',
      { class: 'masthead' },
      h('div', {}, h('h1', {}, 'Talkburst'), h('p', { class: 'hint' }, help)),
      microphone.element,
    ),
    h('main', { class: 'fleet' }, ...columns.map(({ radio }) => radio.element)),
  );
  return (now) => {
    for (const { controls } of columns) controls.show(now);
    microphone.announce();
  };
}

withToken((token) => {
  let speakers: Speakers | undefined;
  let show: ((scene: Scene) => void) | undefined;
  const send: Send = (message) =>
    line.send(message instanceof ArrayBuffer ? message : JSON.stringify(message));
  const line = new ReconnectingSocket('/demo', token, {
    message(data) {
      if (typeof data !== 'string') {
        const words = new Int16Array(data);
        speakers?.play(words[0] ?? 0, words.subarray(1));
        return;
      }
      const scene: Scene = JSON.parse(data);
      speakers ??= new Speakers(scene.sampleRate);
      show ??= build(scene, token, send, speakers);
      show(scene);
    },
  });
});
