import { Parser } from 'htmlparser2';

export interface Field {
  /** In lower case. A button is `submit`. */
  readonly type: string;
  readonly name?: string;
  readonly value: string;
  readonly checked: boolean;
  readonly autocomplete?: string;
}

export interface Form {
  readonly action: string;
  readonly method: 'GET' | 'POST';
  readonly fields: Field[];
}

const SLICE = 16_384;
/** The parser's time grows with the square of the nesting. */
const MOST_ELEMENTS = 10_000;

/** The forms of a page, with their enabled inputs and buttons. It yields between slices of the page. */
export function* formsIn(html: string): Generator<void, Form[]> {
  const forms: Form[] = [];
  let open: Form | undefined;
  let elements = 0;
  const parser = new Parser({
    onopentag(tag, attributes) {
      const { action = '', method = '', type, name, value, autocomplete } = attributes;
      elements++;
      if (tag === 'form') {
        open = { action: action.trim(), method: /^post$/i.test(method) ? 'POST' : 'GET', fields: [] };
        forms.push(open);
      }
      if ((tag !== 'input' && tag !== 'button') || 'disabled' in attributes) return;
      const kind = type?.toLowerCase() || (tag === 'button' ? 'submit' : 'text');
      const checked = 'checked' in attributes;
      open?.fields.push({ type: kind, name, value: value ?? (checked ? 'on' : ''), checked, autocomplete });
    },
    onclosetag(tag, implied) {
      // A browser keeps a form open past a stray end tag around it.
      if (tag === 'form' && !implied) open = undefined;
    },
  });
  for (let at = 0; at < html.length && elements < MOST_ELEMENTS; at += SLICE) {
    if (at > 0) yield;
    parser.write(html.slice(at, at + SLICE));
  }
  parser.end();
  return forms;
}

export async function readForms(html: string, pause: () => Promise<unknown>): Promise<Form[]> {
  const steps = formsIn(html);
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    await pause();
  }
}
