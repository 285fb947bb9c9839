import { type CodecName, HIGHEST_MODE, type SpeechFormat } from '../../common/speech-format.ts';
import { splitParameters, tight, wholeNumber } from './description.ts';

/** Reads an fmtp of RFC 4867 8.1. Gives undefined if it asks for what we do not implement. */
export function readAmrFormat(codec: CodecName, payloadType: number, fmtp = ''): SpeechFormat | undefined {
  const parameters = splitParameters(tight(fmtp, ','), /[;\s]+/);
  const on = (name: string): boolean => parameters.get(name) === '1' || parameters.get(name) === '';
  if (on('crc') || on('robust-sorting') || (parameters.get('interleaving') ?? '0') !== '0') return undefined;
  const listed = parameters.get('mode-set')?.split(',');
  const modes = listed?.flatMap((mode) => wholeNumber(mode, HIGHEST_MODE[codec]) ?? []);
  if (modes?.length === 0) return undefined;
  const maxRedMs = wholeNumber(parameters.get('max-red') ?? '', 65_535);
  return {
    codec,
    payloadType,
    octetAligned: on('octet-align'),
    ...(modes && { modeSet: [...new Set(modes)].sort((a, b) => a - b) }),
    ...(parameters.get('mode-change-period') === '2' && { modeChangePeriod: 2 }),
    ...(on('mode-change-neighbor') && { modeChangeNeighbor: true }),
    ...(maxRedMs ? { maxRedMs } : {}),
  };
}

export function writeAmrFormat(format: SpeechFormat): string {
  return [
    format.octetAligned && 'octet-align=1',
    format.modeSet && `mode-set=${format.modeSet.join(',')}`,
    format.modeChangePeriod === 2 && 'mode-change-period=2',
    format.modeChangeNeighbor && 'mode-change-neighbor=1',
    'mode-change-capability=2',
    `max-red=${format.maxRedMs ?? 0}`,
  ]
    .filter(Boolean)
    .join(';');
}
