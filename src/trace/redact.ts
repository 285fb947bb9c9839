// Takes the secrets out of a SIP message. Each byte is overwritten in place, so every length still holds.
// It works on text, not on a parsed message, since a malformed message may hold a secret too.

const mask = (secret: string): string => secret.replace(/[^\r\n]/g, 'X');

const AUTHENTICATION =
  /^((?:(?:proxy-)?authorization|(?:www|proxy)-authenticate|(?:proxy-)?authentication-info)[ \t]*:)(.*(?:\r?\n[ \t].*)*)/gim;
const DIGEST_ITEM = /([\w-]{1,32})\s{0,8}=\s{0,8}(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))|[^\s,]+/g;
/** What helps to find a fault and opens nothing. Any other parameter is taken for a secret. */
const HARMLESS = /^(username|realm|uri|algorithm|qop|nc|stale|domain)$/i;
/** Parts that are signalling. The rest are the users' own texts and files, or keys such as MIKEY's. */
const SIGNALLING = /^(application\/(sdp|[\w.-]+\+xml|vnd\.3gpp\.mcptt-info)|message\/sipfrag)\s*(;|$)/i;
const DEEPEST_PART = 4;

/** Each has what stays, and then the secret. An SDP inside a URI is percent-encoded. */
const SECRETS = [
  /(inline(?::|%3A))((?:[\w+/=]|%2B|%2F|%3D)+)/gi,
  /(key-mgmt(?::|%3A)\w{1,16}(?: |%20))((?:[\w+/=]|%2B|%2F|%3D)+)/gi,
  /^(k=\w{1,16}:|a=ice-pwd:)(.+)/gm,
  /(\bsips?:[^\s:@<>;,"[]{1,256}:)([^\s@<>;,"]{1,256})(?=@)/gi,
];
const ACCESS_TOKEN = /(<[\w.:-]{0,64}access-token\b)([\s\S]*?)(?=<\/[\w.:-]{0,64}access-token|$)/gi;
const TAG_OR_TEXT = /(^[^<>]*>|<\/?[\w:.-]+(?: [^<>]*)?>)|<?[^<]*/g;

function credentials(value: string): string {
  const [scheme = ''] = /^\s*[A-Za-z]{1,16}\s+(?![\s=])/.exec(value) ?? [];
  const rest = value.slice(scheme.length);
  if (scheme && !/digest/i.test(scheme)) return scheme + mask(rest);
  const redacted = rest.replace(DIGEST_ITEM, (item, name?: string, quoted?: string, bare = '') => {
    if (name === undefined) return mask(item);
    if (HARMLESS.test(name)) return item;
    const secret = quoted ?? bare;
    const end = item.length - (quoted === undefined ? 0 : 1);
    return item.slice(0, end - secret.length) + mask(secret) + item.slice(end);
  });
  return scheme + redacted;
}

/** A message, or one part of its body. */
function entity(text: string, depth: number): string {
  const blank = /\n\r?\n/.exec(text);
  if (!blank) return depth === 0 || /^--\s*$/.test(text) ? text : mask(text);
  const head = text.slice(0, blank.index + blank[0].length);
  const body = text.slice(head.length);
  const type = /^(?:content-type|c)[ \t]*:\s*(.*(?:\r?\n[ \t].*)*)/im.exec(head)?.[1] ?? '';
  const boundary = /^multipart\/[^;]*;[\s\S]*?boundary="?([^";\r\n]+)/i.exec(type)?.[1];
  const encoded = /^(content-encoding|e)[ \t]*:|^content-transfer-encoding[ \t]*:\s*(base64|quoted)/im;
  if (encoded.test(head)) return head + mask(body);
  if (boundary === undefined || depth === DEEPEST_PART)
    return head + (SIGNALLING.test(type) ? body : mask(body));
  const parts = body.split(`--${boundary}`).map((part) => entity(part, depth + 1));
  return head + parts.join(`--${boundary}`);
}

/** @param message its bytes, as Latin-1 */
export function redactSip(message: string): string {
  const text = entity(message, 0)
    .replace(AUTHENTICATION, (_, name: string, value: string) => name + credentials(value))
    .replace(
      ACCESS_TOKEN,
      (_, open: string, inside: string) =>
        open + inside.replace(TAG_OR_TEXT, (piece, tag?: string) => tag ?? mask(piece)),
    );
  return SECRETS.reduce(
    (so, pattern) => so.replace(pattern, (_, kept: string, secret: string) => kept + mask(secret)),
    text,
  );
}
