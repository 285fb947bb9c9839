import { SaxesParser } from 'saxes';
import { MalformedError, messageOf } from '../../common/errors.ts';
import { type Part, textPart } from '../../sip/messages/body.ts';
import type { Field } from '../../sip/messages/headers.ts';

const DEEPEST_XML = 16;
/** A list of members that fills a SIP body has some 2,500. */
const MOST_ELEMENTS = 4096;
/** Floor messages give a name or an address 255 bytes. */
const LONGEST_NAME = 1024;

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

export const xmlBoolean = (text: string | undefined): boolean | undefined =>
  text === undefined ? undefined : text === 'true' || text === '1';

/** A name or address that will outlast its document. It is copied, since a slice would keep all of that alive. */
export function kept<Text extends string | undefined>(text: Text): Text {
  if (text && text.length > LONGEST_NAME)
    throw new MalformedError(`a name is over ${LONGEST_NAME} characters`);
  return structuredClone(text);
}

/** Reads a body whose root must be `name`, in `namespace` or in none. */
export function parseXml(content: Buffer, name: string, namespace: string): XmlElement {
  const parser = new SaxesParser({ xmlns: true });
  const document = new XmlElement('', '', new Map());
  const open = [document];
  let elements = 0;
  const addText = (text: string): void => {
    const element = open.at(-1);
    if (element) element.ownText += text;
  };
  parser.on('doctype', () => parser.fail('a DTD is not allowed'));
  parser.on('opentag', ({ local, uri, attributes }) => {
    if (open.length > DEEPEST_XML) parser.fail(`more than ${DEEPEST_XML} levels`);
    if (++elements > MOST_ELEMENTS) parser.fail(`more than ${MOST_ELEMENTS} elements`);
    const values = new Map(Object.values(attributes).map((each) => [each.local, each.value]));
    const element = new XmlElement(local, uri, values);
    open.at(-1)?.children.push(element);
    open.push(element);
  });
  parser.on('closetag', () => open.pop());
  parser.on('text', addText);
  parser.on('cdata', addText);
  try {
    parser.write(content.toString().trim()).close();
  } catch (error) {
    throw new MalformedError(`bad XML: ${messageOf(error).slice(0, 100)}`);
  }
  const [root] = document.children;
  if (root?.name !== name || ![namespace, ''].includes(root.namespace)) {
    throw new MalformedError(`the XML is not <${name}>`);
  }
  return root;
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

export const xmlPart = (type: string, root: Markup, headers?: readonly Field[]): Part =>
  textPart(type, `<?xml version="1.0" encoding="UTF-8"?>\r\n${root.xml}\r\n`, headers);
