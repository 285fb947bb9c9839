import { SaxesParser } from 'saxes';
import { MalformedError, messageOf } from './errors.ts';

const DEEPEST_XML = 16;

/** An element that was read. Names are local: prefixes mean nothing. */
export class XmlElement {
  readonly name: string;
  readonly namespace: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: XmlElement[] = [];
  ownText = '';

  constructor(name: string, namespace: string, attributes: ReadonlyMap<string, string>) {
    this.name = name;
    this.namespace = namespace;
    this.attributes = attributes;
  }

  /** With that of its children, so a value reads the same with or without a wrapper. */
  get text(): string {
    return (this.ownText + this.children.map((child) => child.text).join('')).trim();
  }

  /** The descendants with that name, in our own namespace or one of those given. */
  all(name: string, ...namespaces: string[]): XmlElement[] {
    const allowed = [this.namespace, ...namespaces];
    const walk = ({ children }: XmlElement): XmlElement[] =>
      children.flatMap((child) =>
        child.name === name && allowed.includes(child.namespace) ? [child] : walk(child),
      );
    return walk(this);
  }

  find(name: string, ...namespaces: string[]): XmlElement | undefined {
    return this.all(name, ...namespaces)[0];
  }
}

export interface XmlOptions {
  readonly mostElements: number;
  /** Gives the namespace of a prefix that was never declared. Without it, such a prefix is an error. */
  readonly resolvePrefix?: (prefix: string) => string | undefined;
}

/** Takes XML in as many pieces as the caller likes. It throws only `MalformedError`. */
export class XmlReader {
  readonly #parser;
  readonly #document = new XmlElement('', '', new Map());

  constructor({ mostElements, resolvePrefix }: XmlOptions) {
    const parser = new SaxesParser({ xmlns: true, resolvePrefix });
    const open = [this.#document];
    let elements = 0;
    const addText = (text: string): void => {
      const element = open.at(-1);
      if (element) element.ownText += text;
    };
    parser.on('doctype', () => parser.fail('a DTD is not allowed'));
    parser.on('opentag', ({ local, uri, attributes }) => {
      if (open.length > DEEPEST_XML) parser.fail(`more than ${DEEPEST_XML} levels`);
      if (++elements > mostElements) parser.fail(`more than ${mostElements} elements`);
      const values = new Map(Object.values(attributes).map((each) => [each.local, each.value]));
      const element = new XmlElement(local, uri, values);
      open.at(-1)?.children.push(element);
      open.push(element);
    });
    parser.on('closetag', () => open.pop());
    parser.on('text', addText);
    parser.on('cdata', addText);
    this.#parser = parser;
  }

  /** `null` ends the text. */
  write(text: string | null): this {
    try {
      this.#parser.write(text);
    } catch (error) {
      throw new MalformedError(`bad XML: ${messageOf(error).slice(0, 100)}`);
    }
    return this;
  }

  /** Ends the text, and returns its root. */
  close(): XmlElement {
    const [root] = this.write(null).#document.children;
    if (!root) throw new MalformedError('bad XML: it has no root');
    return root;
  }
}

/** XML that has been written. Only `element` makes it, so a string can never pass for it. */
export interface Markup {
  readonly xml: string;
}

const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

const escaped = (text: string): string =>
  text.replace(/[\p{Cc}\uFFFE\uFFFF]/gu, ' ').replace(/[&<>"]/g, (char) => ENTITIES[char] ?? char);

/** Strings are text. Absent attributes and children are left out. */
export function element(
  name: string,
  attributes: Readonly<Record<string, string | number | boolean | undefined>>,
  ...children: (Markup | string | false | undefined)[]
): Markup {
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escaped(String(value))}"`,
  );
  const inner = children.map((child) =>
    typeof child === 'string' ? escaped(child) : child ? child.xml : '',
  );
  const content = inner.join('');
  return { xml: `<${name}${pairs.join('')}${content ? `>${content}</${name}>` : '/>'}` };
}

export const xmlDocument = (root: Markup): string =>
  `<?xml version="1.0" encoding="UTF-8"?>\r\n${root.xml}\r\n`;
