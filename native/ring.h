#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <memory>

#include "samples.h"

namespace talkburst {

// Carries about four seconds of samples from one thread to one other, and never makes either wait.
class Ring {
 public:
  // Takes all of them, or none if they do not fit.
  bool Push(const int16_t* samples, size_t count) {
    const size_t written = written_.load(std::memory_order_relaxed);
    if (count > kCapacity - (written - read_.load(std::memory_order_acquire))) return false;
    for (size_t i = 0; i < count; ++i) (*slots_)[(written + i) % kCapacity] = samples[i];
    written_.store(written + count, std::memory_order_release);
    return true;
  }

  // Replaces the contents of `out` with the oldest samples.
  void Pop(Samples& out, size_t most = kCapacity) {
    const size_t read = read_.load(std::memory_order_relaxed);
    out.resize(std::min(most, written_.load(std::memory_order_acquire) - read));
    for (size_t i = 0; i < out.size(); ++i) out[i] = (*slots_)[(read + i) % kCapacity];
    read_.store(read + out.size(), std::memory_order_release);
  }

  // How many samples have gone in, and come out.
  [[nodiscard]] size_t written() const { return written_; }
  [[nodiscard]] size_t read() const { return read_; }

 private:
  // A power of two, so that the counters may wrap.
  static constexpr size_t kCapacity = 65536;

  using Slots = std::array<int16_t, kCapacity>;

  // Not zeroed: touching every page would hold up a press.
  std::unique_ptr<Slots> slots_{new Slots};
  std::atomic<size_t> written_{0};
  std::atomic<size_t> read_{0};
};

}  // namespace talkburst
