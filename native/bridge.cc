#include "bridge.h"

#include <algorithm>
#include <cmath>

namespace talkburst {
namespace {

// Voices from 400 Hz down to 67 Hz.
constexpr size_t kShortestPeriod = kSampleRate / 400;
constexpr size_t kLongestPeriod = 15 * kSamplesPerMs;
constexpr size_t kCompared = 10 * kSamplesPerMs;
constexpr size_t kFadeIn = 5 * kSamplesPerMs;
// It fades out over the last third of its length.
constexpr float kFadeSteepness = 3;

int16_t Scale(int16_t sample, float gain) { return static_cast<int16_t>(static_cast<float>(sample) * gain); }

}  // namespace

Bridge::Bridge(unsigned longest_ms)
    : longest_(longest_ms * kSamplesPerMs), history_(kLongestPeriod + kCompared) {}

float Bridge::Gain() const {
  if (made_ == 0) return 1;
  const float left = 1 - static_cast<float>(made_) / static_cast<float>(longest_);
  return std::clamp(kFadeSteepness * left, 0.0F, 1.0F);
}

void Bridge::Pass(Samples& sound) {
  const float from = Gain();
  for (size_t i = 0; from < 1 && i < std::min(kFadeIn, sound.size()); ++i) {
    sound[i] = Scale(sound[i], from + (1 - from) * static_cast<float>(i) / kFadeIn);
  }
  made_ = 0;
  history_.insert(history_.end(), sound.begin(), sound.end());
  history_.erase(history_.begin(), history_.begin() + static_cast<ptrdiff_t>(sound.size()));
}

size_t Bridge::FindPeriod() const {
  size_t best = kLongestPeriod;
  double best_match = 0;
  for (size_t period = kShortestPeriod; period <= kLongestPeriod; ++period) {
    int64_t product = 0;
    int64_t energy = 1;
    for (size_t i = kLongestPeriod; i < history_.size(); ++i) {
      const int64_t earlier = history_[i - period];
      product += earlier * history_[i];
      energy += earlier * earlier;
    }
    const double match = static_cast<double>(product) / std::sqrt(static_cast<double>(energy));
    if (match <= best_match) continue;
    best_match = match;
    best = period;
  }
  return best;
}

void Bridge::Extend(Samples& out, size_t count) {
  if (made_ == 0) period_ = FindPeriod();
  out.clear();
  while (out.size() < count) {
    for (size_t i = history_.size() - period_; i < history_.size(); ++i, ++made_) {
      out.push_back(Scale(history_[i], Gain()));
    }
  }
}

}  // namespace talkburst
