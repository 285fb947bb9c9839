#pragma once

#include <alsa/asoundlib.h>

#include <array>

#include "samples.h"

namespace talkburst {

// The sample formats we convert, best first.
inline constexpr std::array kCardFormats{SND_PCM_FORMAT_S16_LE,   SND_PCM_FORMAT_S32_LE,
                                         SND_PCM_FORMAT_S24_LE,   SND_PCM_FORMAT_S24_3LE,
                                         SND_PCM_FORMAT_FLOAT_LE, SND_PCM_FORMAT_U8};

// How a card lays out its frames, and the way between those and mono 16-bit samples.
struct CardFormat {
  snd_pcm_format_t sample = SND_PCM_FORMAT_S16_LE;
  unsigned channels = 1;
  unsigned rate = kSampleRate;

  [[nodiscard]] size_t FrameBytes() const;
  // Averages the channels. Replaces the contents of `mono`.
  void ToMono(const uint8_t* frames, size_t count, Samples& mono) const;
  // Puts the same sound on every channel. Replaces the contents of `frames`.
  void FromMono(const Samples& mono, std::vector<uint8_t>& frames) const;
};

}  // namespace talkburst
