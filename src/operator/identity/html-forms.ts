import { Parser } from 'htmlparser2';

export interface Field {
  /** In lower case. A button is `submit`. */
  readonly type: string;
  readonly name?: string;
  value: string;
  readonly checked: boolean;
  readonly autocomplete?: string;
  /** A button's, in place of the form's. */
  readonly action?: string;
  /** Its own attributes keep it from being shown. */
  readonly concealed: boolean;
}

export interface Form {
  readonly action: string;
  readonly method: 'GET' | 'POST';
  readonly fields: Field[];
}

export interface Page {
  readonly forms: Form[];
  /** What its relative addresses start from. */
  base?: string;
  /** Where a browser goes next by itself. */
  refresh?: string;
}

const SLICE = 16_384;
/** The parser's time grows with the square of the nesting. */
const MOST_ELEMENTS = 10_000;
const REFRESH = /^\s*\d[\d.]*\s*[;,]\s*(?:url\s*=\s*)?["']?([^"']+)/i;

type Attributes = Readonly<Record<string, string | undefined>>;

function fieldOf(tag: string, attributes: Attributes): Field {
  const { type, name, value, autocomplete, formaction, style = '' } = attributes;
  const checked = 'checked' in attributes;
  return {
    type: tag === 'select' ? tag : type?.toLowerCase() || (tag === 'button' ? 'submit' : 'text'),
    name,
    value: value ?? (checked ? 'on' : ''),
    checked,
    autocomplete,
    action: formaction?.trim(),
    concealed: 'hidden' in attributes || /display\s*:\s*none|visibility\s*:\s*hidden/i.test(style),
  };
}

/** The forms of a page, with their enabled controls. It yields between slices of the page. */
export function* readingPage(html: string): Generator<void, Page> {
  const page: Page = { forms: [] };
  let open: Form | undefined;
  let list: { readonly field: Field; chosen: boolean } | undefined;
  /** The list whose chosen option has its text as its value. */
  let spelled: Field | undefined;
  let elements = 0;
  const parser = new Parser({
    onopentag(tag, attributes) {
      const { action = '', method = '', content = '', href, value } = attributes;
      elements++;
      if (tag === 'base') page.base ??= href;
      if (tag === 'meta' && /^refresh$/i.test(attributes['http-equiv'] ?? ''))
        page.refresh ??= REFRESH.exec(content)?.[1];
      if (tag === 'form') {
        open = { action: action.trim(), method: /^post$/i.test(method) ? 'POST' : 'GET', fields: [] };
        page.forms.push(open);
      }
      if ('disabled' in attributes) return;
      if (tag === 'option' && list && (!list.chosen || 'selected' in attributes)) {
        list.chosen = true;
        list.field.value = value ?? '';
        spelled = value === undefined ? list.field : undefined;
      }
      if (!['input', 'button', 'select'].includes(tag)) return;
      const field = fieldOf(tag, attributes);
      open?.fields.push(field);
      if (tag === 'select') list = { field, chosen: false };
    },
    ontext(text) {
      if (spelled) spelled.value += text;
    },
    onclosetag(tag, implied) {
      // A browser keeps a form open past a stray end tag around it.
      if (tag === 'form' && !implied) open = undefined;
      if (tag === 'select') list = undefined;
      if (tag !== 'option' || !spelled) return;
      spelled.value = spelled.value.trim();
      spelled = undefined;
    },
  });
  for (let at = 0; at < html.length && elements < MOST_ELEMENTS; at += SLICE) {
    if (at > 0) yield;
    parser.write(html.slice(at, at + SLICE));
  }
  parser.end();
  return page;
}

export async function readPage(html: string, pause: () => Promise<unknown>): Promise<Page> {
  const steps = readingPage(html);
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    await pause();
  }
}
