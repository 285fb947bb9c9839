#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace talkburst {

// All sound that crosses into JavaScript is mono, signed 16-bit, at this rate.
constexpr unsigned kSampleRate = 16000;
constexpr size_t kSamplesPerMs = kSampleRate / 1000;
constexpr size_t kFrameSamples = 20 * kSamplesPerMs;

using Samples = std::vector<int16_t>;

}  // namespace talkburst
