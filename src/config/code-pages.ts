/** Text that is not Unicode does not say which code page it is in. This finds those in which it makes sense. */

/** From 0x80 up, for the code pages that `TextDecoder` lacks. */
const DOS_850 =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐' +
  '└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\xad±‗¾¶§÷¸°¨·¹³²■\xa0';
const DOS_852 =
  'ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐' +
  '└┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\xad˝˛ˇ˘§÷¸°¨˙űŘř■\xa0';
/** Only where it differs from Latin-1, which some releases of Node decode in its place. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const byTable = (table: string) => (bytes: Buffer) =>
  bytes.toString('latin1').replace(/[\x80-\xff]/g, (char) => table[char.charCodeAt(0) - 0x80] ?? char);
const byLabel = (label: string) => (bytes: Buffer) => new TextDecoder(label).decode(bytes);

export const fromWindows1252 = byTable(WINDOWS_1252);

/** The letters beyond ASCII of each language. A name is taken to be in one of them. */
const WESTERN = [
  'äöüßé',
  'àâæçéèêëîïôœùûü',
  'áéíñóúüºª',
  'àáâãçéêíóôõúºª',
  'àèéìíïòóúç',
  'åäöæøé',
  'áæéíðóöúýþ',
];
const CENTRAL = ['ąćęłńóśźż', 'áčďéěíňóřšťúůýžäľĺôŕ', 'áéíóöőúüű', 'ăâîşţ', 'čćđšž'];
const BALTIC = ['ąčęėįšųūž', 'āčēģīķļņšūž', 'äöõüšž'];
const CYRILLIC = [
  'абвгдеёжзийклмнопрстуфхцчшщъыьэюя',
  'абвгґдеєжзиіїйклмнопрстуфхцчшщьюя',
  'абвгдђежзијклљмнњопрстћуфхцчџш',
];

interface CodePage {
  readonly name: string;
  decode(bytes: Buffer): string;
  /** From 0 to 1: how much of the text is what people write in this code page. */
  fit(text: string, bytes: Buffer): number;
}

const lettersOf = (text: string): string[] => text.toLowerCase().match(/(?![a-z])\p{L}/gu) ?? [];

/** Marks that no text has, a sign inside a word, and a capital after a small letter. */
const GARBLED =
  /[\p{Cc}\p{Co}\uFFFD\u2500-\u25ff]|\p{L}(?![’´·–—°\xa0\xad])[^\0-\x7f\p{L}\p{M}]+\p{L}|\p{Ll}(?![A-Z])\p{Lu}|\p{L}[¿¡‚‰†‡ƒˆ¤¦¨¬¯¶¸]/u;
const isGarbled = (text: string): boolean => GARBLED.test(text.replaceAll('\t', ' '));

const latin = (name: string, decode: CodePage['decode'], alphabets: readonly string[]): CodePage => ({
  name,
  decode,
  fit(text) {
    const letters = lettersOf(text.replaceAll('İ', 'ı'));
    const known = alphabets.some((alphabet) => letters.every((letter) => alphabet.includes(letter)));
    // Accents stand among plain letters.
    return known && letters.length > 0 && !/(?:(?![a-z])\p{L}){5}/iu.test(text)
      ? /[a-z][^\0-\x7f]|[^\0-\x7f][a-z]/i.test(text)
        ? 1
        : 0.4
      : 0;
  },
});

const BESIDE_ASCII = /[a-z](?![a-z])\p{L}|(?![a-z])\p{L}[a-z]/iu;

/** @param commonest the letters that make up about two thirds of its text */
const alphabetic = (name: string, label: string, letter: RegExp, commonest: string): CodePage => ({
  name,
  decode: byLabel(label),
  fit(text) {
    const letters = lettersOf(text);
    if (letters.length < 2 || BESIDE_ASCII.test(text) || !letters.every((each) => letter.test(each)))
      return 0;
    return 0.3 + (0.7 * letters.filter((each) => commonest.includes(each)).length) / letters.length;
  },
});

/** @param everyday the pairs of bytes that stand for the characters in everyday use */
const doubleByte = (name: string, label: string, everyday: RegExp): CodePage => ({
  name,
  decode: byLabel(label),
  fit(text, bytes) {
    const pairs = bytes.toString('latin1').match(/[\x81-\xfe][\x40-\xfe]/g) ?? [];
    const share = pairs.filter((pair) => everyday.test(pair)).length / pairs.length;
    // A single accent and the letter after it are often such a pair too.
    return share >= 0.75 && (pairs.length > 1 || !BESIDE_ASCII.test(text)) ? 0.95 * share : 0;
  },
});

const cyrillic = (name: string, label: string) =>
  alphabetic(name, label, new RegExp(`[${CYRILLIC.join('')}]`), 'оеаинтсрвлкп');

const codePages = (): CodePage[] => [
  latin('Windows-1250', byLabel('windows-1250'), CENTRAL),
  latin('Windows-1254', byLabel('windows-1254'), ['âçğıîöşûü']),
  latin('DOS code page 850', byTable(DOS_850), WESTERN),
  latin('DOS code page 852', byTable(DOS_852), CENTRAL),
  latin('ISO-8859-2', byLabel('iso-8859-2'), CENTRAL),
  latin('Windows-1257', byLabel('windows-1257'), BALTIC),
  latin('Mac Roman', byLabel('macintosh'), WESTERN),
  cyrillic('Windows-1251', 'windows-1251'),
  cyrillic('KOI8-R', 'koi8-r'),
  cyrillic('DOS code page 866', 'ibm866'),
  alphabetic('Windows-1253', 'windows-1253', /\p{sc=Greek}/u, 'αάοόιίεέτσςνηρπκυ'),
  alphabetic('Windows-1255', 'windows-1255', /\p{sc=Hebrew}/u, 'יוהמלארתבש'),
  alphabetic('Windows-1256', 'windows-1256', /\p{sc=Arabic}/u, 'اليمونرتبةد'),
  alphabetic('Windows-874', 'windows-874', /\p{sc=Thai}/u, 'านรอกเงมยลวดบ'),
  doubleByte('Shift-JIS', 'shift_jis', /^[\x81-\x83\x88-\x98]/),
  doubleByte('GBK', 'gbk', /[\xa1\xa3\xb0-\xd7][\xa1-\xfe]/),
  doubleByte('Big5', 'big5', /^[\xa1\xa4-\xc6]/),
  doubleByte('EUC-KR', 'euc-kr', /[\xb0-\xc8][\xa1-\xfe]/),
  doubleByte('EUC-JP', 'euc-jp', /[\xa1\xa4\xa5\xb0-\xcf][\xa1-\xfe]/),
];

export interface Reading {
  readonly encoding: string;
  decode(bytes: Buffer): string;
}

/** The code pages in which the bytes are words, and other words than in Windows-1252. The likeliest comes first. */
export function otherReadings(bytes: Buffer): Reading[] {
  const seen = new Set([fromWindows1252(bytes)]);
  return codePages()
    .flatMap(({ name, decode, fit }) => {
      const text = decode(bytes);
      const score = seen.has(text) || isGarbled(text) ? 0 : fit(text, bytes);
      if (score > 0) seen.add(text);
      return score > 0 ? { encoding: name, decode, score } : [];
    })
    .sort((a, b) => b.score - a.score);
}

/** A run of accents is no Western word, and Windows-1252 leaves five bytes unused. */
const NEVER_WESTERN = /[\xc0-\xff]{4}|[\x80-\xff]{5}|(?:[\x81-\x9f][\x40-\xfc]){3}|[\x81\x8d\x8f\x90\x9d]/;

export const isNeverWestern = (bytes: Buffer): boolean => NEVER_WESTERN.test(bytes.toString('latin1'));

/** Whether it has signs where letters should be, if read as Windows-1252. */
export const isGarbledAsWestern = (bytes: Buffer): boolean => isGarbled(fromWindows1252(bytes));
