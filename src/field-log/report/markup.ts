import { printable } from '../../common/printable.ts';

/** Text that is markup already. Anything else is escaped on its way into the page. */
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Content = Markup | string | number | false | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'object') return content.map(render).join('');
  if (typeof content === 'number') return String(Math.round(10 * content) / 10);
  return content ? printable(content).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`) : '';
}

export const html = (parts: TemplateStringsArray, ...contents: Content[]): Markup =>
  new Markup(parts.map((part, index) => part + render(contents[index] ?? '')).join(''));

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 120_000) return `${Number((ms / 1000).toFixed(1))} s`;
  return ms < 7_200_000
    ? `${Number((ms / 60_000).toFixed(1))} min`
    : `${Number((ms / 3_600_000).toFixed(1))} h`;
}

export const percent = (share: number | null): string =>
  share === null ? '–' : `${Number((100 * share).toFixed(2))} %`;

export const dateOf = (time: string): string => time.slice(0, 19).replace('T', ' ');
