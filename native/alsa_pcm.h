#pragma once

#include <alsa/asoundlib.h>

#include <chrono>
#include <memory>
#include <string>

#include "card_format.h"
#include "system.h"

namespace talkburst {

using Clock = std::chrono::steady_clock;

struct PcmSettings {
  std::string name;
  snd_pcm_stream_t direction;
  unsigned period_ms;
  unsigned periods;
};

// One open ALSA device, in the card's own frames. A failure throws a SystemError.
class Pcm {
 public:
  static constexpr int kLongestPollMs = 250;

  explicit Pcm(const PcmSettings& settings);

  // Whether this is a card's own stream, which costs nothing while it is stopped. A sound server's
  // connection keeps waking, and dmix or dsnoop keep the card running.
  [[nodiscard]] bool IsKernelStream() const;
  void Configure(const PcmSettings& settings);

  // Capture runs from here, and playback from the first full period. Also fixes an xrun or a suspend.
  void Start();
  void Stop();
  [[nodiscard]] bool started() const { return started_; }
  // Whether nothing has been transferred since the start.
  [[nodiscard]] bool IsEmpty() const { return moved_ == 0; }

  // Moves what the card has, or has room for, without waiting. After an xrun it is no longer started().
  size_t Transfer(uint8_t* frames, size_t count);
  // Sleeps until a transfer is worth trying, `bell` rings or `ms` pass. Throws if the card has stalled.
  void Wait(const Bell& bell, int ms = kLongestPollMs);
  // For a stopped kernel stream: sleeps until `bell` rings. Throws if the card is unplugged meanwhile.
  void Idle(const Bell& bell);
  // Frames written but not yet heard.
  size_t Delay();
  // Frames written that the card has not yet taken.
  size_t Queued();

  [[nodiscard]] const CardFormat& format() const { return format_; }
  [[nodiscard]] size_t period() const { return period_; }
  [[nodiscard]] size_t buffer() const { return buffer_; }
  [[nodiscard]] size_t FramesSince(Clock::time_point time) const;

 private:
  void Negotiate(const PcmSettings& settings);
  void ChooseFormat(snd_pcm_hw_params_t* choices);
  [[nodiscard]] bool IsRacing() const;

  std::unique_ptr<snd_pcm_t, decltype(&snd_pcm_close)> handle_{nullptr, snd_pcm_close};
  bool capture_;
  bool mapped_ = false;
  CardFormat format_;
  snd_pcm_uframes_t period_ = 0;
  snd_pcm_uframes_t buffer_ = 0;
  std::vector<pollfd> descriptors_;

  bool started_ = false;
  Clock::time_point started_at_;
  uint64_t moved_ = 0;
  // Waits and restarts since the last frame moved, and when the first of them was.
  unsigned failed_attempts_ = 0;
  Clock::time_point failing_since_;
};

}  // namespace talkburst
