import type { XmlElement } from '../../common/xml.ts';
import { all, asUri, attribute, expectRoot } from './values.ts';

const LONGEST_SELECTOR = 2048;

export interface DocumentChange {
  /** As the server wrote it: normally a path under the XCAP root, but it may be a whole URL. */
  readonly selector: string;
  /** The application usage in the selector, such as `org.3gpp.mcptt.user-profile`. */
  readonly auid?: string;
  /** The selector's segments after the AUID, with their escapes undone. */
  readonly path: readonly string[];
  /** Both are in the form that `bareEtag` gives. */
  readonly previousEtag?: string;
  readonly newEtag?: string;
  readonly deleted: boolean;
}

/** RFC 5874. */
export interface XcapDiff {
  readonly root?: string;
  readonly documents: readonly DocumentChange[];
}

/** HTTP quotes an entity tag and may mark it weak, where xcap-diff does neither. */
export const bareEtag = (etag: string | undefined): string | undefined =>
  etag?.trim().replace(/^(?:W\/)?"(.*)"$/, '$1') || undefined;

function unescaped(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function readChange(element: XmlElement): DocumentChange[] {
  // What follows "~~" selects a node of the document (RFC 4825 6).
  const [selector] = attribute(element, 'sel')?.split('/~~') ?? [];
  if (!selector || selector.length > LONGEST_SELECTOR) return [];
  const segments = selector.split('/').map(unescaped);
  const tree = segments.findIndex((name, at) => at > 0 && (name === 'users' || name === 'global'));
  const previousEtag = bareEtag(attribute(element, 'previous-etag'));
  const newEtag = bareEtag(attribute(element, 'new-etag'));
  return [
    {
      selector,
      auid: segments[tree - 1],
      path: segments.slice(Math.max(tree, 0)),
      previousEtag,
      newEtag,
      deleted: previousEtag !== undefined && newEtag === undefined,
    },
  ];
}

/** Patches are not applied: a change to a part of a document is given as a change to the document. */
export function readXcapDiff(root: XmlElement): XcapDiff {
  expectRoot(root, 'xcap-diff');
  return {
    root: asUri(attribute(root, 'xcap-root')),
    documents: all(root, 'document|element|attribute').flatMap(readChange),
  };
}
