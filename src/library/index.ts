import { SAMPLE_RATE as RATE } from '../media/ports.ts';
import { embed } from './facade.ts';
import type * as declared from './talkburst.d.ts';

export { TalkburstError } from './error.ts';
export const SAMPLE_RATE: typeof declared.SAMPLE_RATE = RATE;
export const createRadio: typeof declared.createRadio = (config, options = {}) => embed(config, options);
