#pragma once

#include "samples.h"

namespace talkburst {

// Covers a short wait for sound by repeating the last pitch period, as a decoder covers a lost packet.
class Bridge {
 public:
  explicit Bridge(unsigned longest_ms);

  // Notes sound that is about to be played, and fades it in if the bridge before it had begun to fade.
  void Pass(Samples& sound);
  // At least `count` samples, in whole periods, so that the late sound joins on in phase.
  void Extend(Samples& out, size_t count);

  [[nodiscard]] bool IsOpen() const { return made_ > 0; }
  [[nodiscard]] bool CanExtend() const { return made_ < longest_; }

 private:
  [[nodiscard]] size_t FindPeriod() const;
  [[nodiscard]] float Gain() const;

  size_t longest_;
  Samples history_;
  size_t period_ = 0;
  size_t made_ = 0;
};

}  // namespace talkburst
