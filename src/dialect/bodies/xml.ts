import { MalformedError } from '../../common/errors.ts';
import { type Markup, type XmlElement, XmlReader, xmlDocument } from '../../common/xml.ts';
import { type Part, textPart } from '../../sip/messages/body.ts';
import type { Field } from '../../sip/messages/headers.ts';

export { element, type Markup, XmlElement } from '../../common/xml.ts';

/** A list of members that fills a SIP body has some 2,500. */
const MOST_ELEMENTS = 4096;
/** Floor messages give a name or an address 255 bytes. */
const LONGEST_NAME = 1024;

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
  const root = new XmlReader({ mostElements: MOST_ELEMENTS }).write(content.toString().trim()).close();
  if (root.name !== name || ![namespace, ''].includes(root.namespace)) {
    throw new MalformedError(`the XML is not <${name}>`);
  }
  return root;
}

export const xmlPart = (type: string, root: Markup, headers?: readonly Field[]): Part =>
  textPart(type, xmlDocument(root), headers);
