import { addon } from './addon.ts';
import { decodeWav } from './wav.ts';

const TIMEOUT_MS = 10_000;

/** The languages that read each script other than Latin, the likeliest first. */
const READERS: Readonly<Record<string, string>> = {
  Hiragana: 'ja',
  Katakana: 'ja',
  Hangul: 'ko',
  Han: 'cmn yue hak',
  Cyrillic: 'ru uk kk sr be bg mk ky tt ba cv nog uz',
  Greek: 'el grc',
  Arabic: 'ar fa ur sd ug',
  Hebrew: 'he',
  Armenian: 'hy hyw',
  Georgian: 'ka',
  Ethiopic: 'am',
  Devanagari: 'hi mr ne kok',
  Bengali: 'bn as bpy',
  Gurmukhi: 'pa',
  Gujarati: 'gu',
  Oriya: 'or',
  Tamil: 'ta',
  Telugu: 'te',
  Kannada: 'kn',
  Malayalam: 'ml',
  Sinhala: 'si',
  Thai: 'th',
  Myanmar: 'my shn',
};
/** How many of them are tried where the configured language is not among them. */
const MOST_GUESSES = 4;

/** Gives undefined if espeak-ng is not installed, or fails. */
async function espeak(options: readonly string[], voice: string, text: string): Promise<Buffer | undefined> {
  if (/\p{Cc}/u.test(voice)) return undefined;
  // On standard input, so that no text is taken for an option.
  const command = ['espeak-ng', ...options, '--stdin', '-v', voice].join('\n');
  try {
    // It reads "[[" as the start of phonemes, and Control-A as the start of a command.
    return await addon().runProgram(command, text.replace(/[[\]\p{Cc}]/gu, ' '), TIMEOUT_MS);
  } catch {
    return undefined;
  }
}

/** Says `text` in that voice of espeak-ng, as well or as badly as it can. */
export async function synthesise(text: string, voice = 'en'): Promise<Int16Array | undefined> {
  const wav = await espeak(['--stdout', '-a', '80'], voice, text);
  try {
    return wav && decodeWav(wav, 'the output of espeak-ng');
  } catch {
    return undefined;
  }
}

function voiceOf(language: string): string {
  const tag = language.toLowerCase();
  if (/^zh-(hk|mo|yue)\b/.test(tag)) return 'yue';
  // The plain Mandarin voice of espeak-ng 1.51 reads its own pinyin as English.
  return /^(zh|cmn)\b/.test(tag) ? 'cmn-latn-pinyin' : tag;
}

export const hasLanguage = async (language: string): Promise<boolean> =>
  Boolean((await espeak(['-q', '-x'], voiceOf(language), '1'))?.toString().trim());

/** A voice describes a letter that it does not know ("Chinese letter"), which takes far more phonemes than to say it. */
async function canSay(text: string, voice: string): Promise<boolean> {
  const words = text.match(/[\p{L}\p{M}]+/gu)?.filter((word) => /\P{ASCII}/u.test(word)) ?? [];
  if (words.length === 0) return true;
  // Each clause gets a line of its own.
  const lines = (await espeak(['-q', '-x', '--sep=/'], voice, words.join(', ')))
    ?.toString()
    .trim()
    .split('\n');
  return words.every((word, at) => {
    const phonemes = lines?.[at]?.split(/[/ ]/).filter((each) => each && !/^[_(]/.test(each)) ?? [];
    const perLetter = /[\p{sc=Han}\p{sc=Hangul}\p{sc=Ethiopic}]/u.test(word) ? 4 : 2;
    const describedInEnglish =
      /\P{sc=Latin}/u.test(word) && !/\p{sc=Latin}/u.test(word) && lines?.[at]?.includes('(en)');
    return phonemes.length > 0 && phonemes.length <= perLetter * [...word].length + 1 && !describedInEnglish;
  });
}

/** The ways to try saying a name, best first. */
function readings(name: string, language: string): [text: string, voice: string][] {
  const own = voiceOf(language);
  const scripts = Object.keys(READERS).filter((script) => new RegExp(`\\p{sc=${script}}`, 'u').test(name));
  const readers = READERS[scripts[0] ?? '']?.split(' ');
  if (!readers) {
    const unaccented = name.normalize('NFD').replace(/\p{M}/gu, '');
    // The letters of a script that is not in the table would be described one by one.
    if (/[^\P{L}\p{sc=Latin}]/u.test(name)) return [];
    return [own, 'en'].flatMap((voice) => [name, unaccented].map((text): [string, string] => [text, voice]));
  }
  // Japanese and Korean readers would not know their names in Mandarin.
  const fits =
    readers.includes(own.split('-')[0] ?? '') || (scripts.includes('Han') && /^(ja|ko)\b/.test(own));
  const voices = fits ? [own] : readers.slice(0, MOST_GUESSES).map(voiceOf);
  return voices.map((voice) => [name, voice]);
}

/**
 * Says a name in `language`, or in a language of its script if that one does not use it. Gives undefined rather
 * than have it spelled out.
 */
export async function sayName(name: string, language = 'en'): Promise<Int16Array | undefined> {
  for (const [text, voice] of readings(name.normalize('NFKC'), language)) {
    const pcm = (await canSay(text, voice)) ? await synthesise(text, voice) : undefined;
    if (pcm?.some((sample) => sample !== 0)) return pcm;
  }
  return undefined;
}
