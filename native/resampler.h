#pragma once

#include <speex/speex_resampler.h>

#include <memory>

#include "samples.h"

namespace talkburst {

// Converts the rate of a mono stream. Between equal rates it only copies.
class Resampler {
 public:
  Resampler(unsigned from, unsigned to, int quality = SPEEX_RESAMPLER_QUALITY_VOIP);

  // Appends to `out`, which allocates only while it is still growing.
  void Process(const int16_t* in, size_t count, Samples& out);
  // Appends what the filter still holds.
  void Flush(Samples& out);
  // Leaves the filter's delay out of the output. Call before the first Process.
  void SkipDelay();

 private:
  unsigned from_;
  unsigned to_;
  std::unique_ptr<SpeexResamplerState, decltype(&speex_resampler_destroy)> state_{nullptr,
                                                                                  speex_resampler_destroy};
};

}  // namespace talkburst
