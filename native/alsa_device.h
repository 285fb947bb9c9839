#pragma once

#include <napi.h>

#include <atomic>
#include <deque>
#include <mutex>
#include <optional>

#include "alsa_pcm.h"
#include "watch.h"

namespace talkburst {

class DeviceThread;

// One capture or playback, shared by its JavaScript object and the device's thread.
class Stream {
 public:
  Stream() = default;
  virtual ~Stream() = default;
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  // On the device's thread, with the device started.
  virtual void Run(Pcm& pcm, DeviceThread& thread) = 0;
  // Whether it ended so early that the device need not be opened for it.
  [[nodiscard]] virtual bool IsMoot() const = 0;

  void Finish(std::optional<SystemError> error);
  [[nodiscard]] bool IsFinished() const { return finished_; }
  // Only once it is finished.
  [[nodiscard]] const std::optional<SystemError>& error() const { return error_; }

  [[nodiscard]] const Bell& loop_bell() const { return loop_bell_; }

 private:
  Bell loop_bell_;
  std::optional<SystemError> error_;  // published by finished_
  std::atomic<bool> finished_{false};
};

// Everything that can block happens here: opening, transfers and closing. Between streams it sleeps.
class DeviceThread {
 public:
  explicit DeviceThread(PcmSettings settings) : settings_(std::move(settings)) {}

  void Main();
  void Enqueue(const std::shared_ptr<Stream>& stream);
  // Ends the thread once the streams already queued have run.
  void Close();

  [[nodiscard]] bool HasNext() const { return waiting_ > 0; }
  void CountXrun() { ++xruns_; }
  [[nodiscard]] unsigned xruns() const { return xruns_; }
  void CountBridge() { ++bridges_; }
  [[nodiscard]] unsigned bridges() const { return bridges_; }
  [[nodiscard]] const Bell& bell() const { return bell_; }
  [[nodiscard]] const PcmSettings& settings() const { return settings_; }

 private:
  std::shared_ptr<Stream> Next();
  void Idle();
  void WarmUp();
  void StartPcm();
  void Rest();
  void Serve(Stream& stream);

  const PcmSettings settings_;
  Bell bell_;
  std::optional<Pcm> pcm_;
  std::atomic<unsigned> xruns_{0};
  std::atomic<unsigned> bridges_{0};
  std::atomic<size_t> waiting_{0};

  // The thread takes this lock only between streams.
  std::mutex mutex_;
  std::deque<std::shared_ptr<Stream>> queue_;
  bool closed_ = false;
};

// The thread of the AlsaDevice in the first argument, which must be for `direction`.
std::shared_ptr<DeviceThread> DeviceArgument(const Napi::CallbackInfo& info, snd_pcm_stream_t direction);

}  // namespace talkburst
