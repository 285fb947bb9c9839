#include "card_format.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace talkburst {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are copied as little-endian bytes");

constexpr float kFullScale = 32768;

size_t SampleBytes(snd_pcm_format_t format) { return static_cast<size_t>(snd_pcm_format_size(format, 1)); }

// Where the top 16 bits of an integer sample lie.
size_t TopOffset(snd_pcm_format_t format) {
  if (format == SND_PCM_FORMAT_S16_LE) return 0;
  return format == SND_PCM_FORMAT_S32_LE ? 2 : 1;
}

int Load(snd_pcm_format_t format, const uint8_t* bytes) {
  if (format == SND_PCM_FORMAT_U8) return (*bytes - 128) * 256;
  if (format == SND_PCM_FORMAT_FLOAT_LE) {
    float value = 0;
    std::memcpy(&value, bytes, sizeof value);
    if (std::isnan(value)) return 0;
    return static_cast<int>(std::clamp(value * kFullScale, -kFullScale, kFullScale - 1));
  }
  int16_t value = 0;
  std::memcpy(&value, bytes + TopOffset(format), sizeof value);
  return value;
}

// `bytes` must be zero beforehand.
void Store(snd_pcm_format_t format, int16_t value, uint8_t* bytes) {
  if (format == SND_PCM_FORMAT_U8) {
    *bytes = static_cast<uint8_t>((value + 32768) / 256);
  } else if (format == SND_PCM_FORMAT_FLOAT_LE) {
    const float scaled = static_cast<float>(value) / kFullScale;
    std::memcpy(bytes, &scaled, sizeof scaled);
  } else {
    std::memcpy(bytes + TopOffset(format), &value, sizeof value);
    if (format == SND_PCM_FORMAT_S24_LE && value < 0) bytes[3] = UINT8_MAX;
  }
}

}  // namespace

size_t CardFormat::FrameBytes() const { return SampleBytes(sample) * channels; }

void CardFormat::ToMono(const uint8_t* frames, size_t count, Samples& mono) const {
  const size_t step = SampleBytes(sample);
  mono.resize(count);
  for (int16_t& value : mono) {
    int sum = 0;
    for (unsigned channel = 0; channel < channels; ++channel, frames += step) sum += Load(sample, frames);
    value = static_cast<int16_t>(sum / static_cast<int>(std::max(channels, 1U)));
  }
}

void CardFormat::FromMono(const Samples& mono, std::vector<uint8_t>& frames) const {
  const size_t step = SampleBytes(sample);
  frames.assign(mono.size() * FrameBytes(), 0);
  uint8_t* next = frames.data();
  for (const int16_t value : mono) {
    for (unsigned channel = 0; channel < channels; ++channel, next += step) Store(sample, value, next);
  }
}

}  // namespace talkburst
