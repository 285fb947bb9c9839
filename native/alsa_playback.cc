#include "addon.h"
#include "alsa_device.h"
#include "arguments.h"
#include "bridge.h"
#include "realtime.h"
#include "resampler.h"
#include "ring.h"

namespace talkburst {
namespace {

// What the card must still hold when the thread stops waiting for JavaScript, and bridges.
constexpr int kReserveMs = 12;
constexpr int kShortestWaitMs = 3;
constexpr unsigned kLongestBridgeMs = 200;

// Asks for sound just as the card's buffer has been filled, so JavaScript has that whole buffer's time to
// answer, and no sound waits anywhere else.
class Playback : public Stream {
 public:
  explicit Playback(unsigned bridge_ms) : bridge_(bridge_ms) {}

  void Run(Pcm& pcm, DeviceThread& thread) override {
    Resampler resampler(kSampleRate, pcm.format().rate);
    const size_t period = thread.settings().period_ms * kSamplesPerMs;
    Samples taken;
    Samples converted;

    if (pcm.IsEmpty()) Prefill(pcm, thread);
    for (bool last = false; !last && !abandoned_;) {
      const bool ended = ended_;
      ring_.Pop(taken, period);
      last = ended && taken.empty();
      if (!taken.empty() || last) {
        bridge_.Pass(taken);
      } else if (Await(pcm, thread)) {
        continue;
      } else {
        if (!bridge_.IsOpen()) thread.CountBridge();
        bridge_.Extend(taken, period);
      }
      converted.clear();
      resampler.Process(taken.data(), taken.size(), converted);
      if (last) resampler.Flush(converted);
      Play(pcm, thread, converted);
    }
    PlayOut(pcm, thread);
  }

  [[nodiscard]] bool IsMoot() const override { return ended_ && !written_; }

  bool Write(const int16_t* samples, size_t count) {
    written_ = true;
    return ring_.Push(samples, count);
  }

  // Whether the thread is waiting for sound.
  [[nodiscard]] bool NeedsSamples() const { return !ended_ && asked_at_ == ring_.written(); }
  void End() { ended_ = true; }
  void Abandon() { abandoned_ = ended_ = true; }

 private:
  // Asks for sound. Returns false if none has come, and the card is about to run dry.
  bool Await(Pcm& pcm, const DeviceThread& thread) {
    asked_at_ = ring_.read();
    loop_bell().Ring();
    if (!bridge_.CanExtend()) {
      thread.bell().Wait(-1);
      return true;
    }
    const auto queued_ms = static_cast<int>(pcm.Queued() * 1000 / pcm.format().rate);
    const auto due =
        Clock::now() + std::chrono::milliseconds(std::max(kShortestWaitMs, queued_ms - kReserveMs));
    while (NeedsSamples()) {
      const auto left = std::chrono::ceil<std::chrono::milliseconds>(due - Clock::now()).count();
      if (left <= 0) return false;
      thread.bell().Wait(static_cast<int>(left));
    }
    return true;
  }

  // Writes from frame `done` on, through short writes. Stops early at an xrun, and returns how far it came.
  size_t Send(Pcm& pcm, const DeviceThread& thread, std::vector<uint8_t>& frames, size_t done) const {
    const size_t frame_bytes = pcm.format().FrameBytes();
    const size_t count = frames.size() / frame_bytes;
    while (done < count && pcm.started() && !abandoned_) {
      done += pcm.Transfer(&frames[done * frame_bytes], count - done);
      if (done < count) pcm.Wait(thread.bell());
    }
    return done;
  }

  void SendSilence(Pcm& pcm, const DeviceThread& thread, size_t count) {
    zeros_.resize(count);
    pcm.format().FromMono(zeros_, silence_);
    Send(pcm, thread, silence_, 0);
  }

  // Filling the buffer with speech instead would empty the jitter buffer in one gulp.
  void Prefill(Pcm& pcm, const DeviceThread& thread) { SendSilence(pcm, thread, pcm.buffer()); }

  void Play(Pcm& pcm, DeviceThread& thread, const Samples& samples) {
    pcm.format().FromMono(samples, frames_);
    size_t done = 0;
    while ((done = Send(pcm, thread, frames_, done)) < samples.size() && !abandoned_) {
      thread.CountXrun();
      pcm.Start();
      Prefill(pcm, thread);
    }
  }

  // Pushes the tail out with silence. Unlike snd_pcm_drain, this can give way to the next playback.
  void PlayOut(Pcm& pcm, const DeviceThread& thread) {
    const size_t longest = pcm.format().rate;
    for (size_t sent = 0; pcm.started() && !abandoned_ && !thread.HasNext(); sent += pcm.period()) {
      if (sent > std::max(pcm.buffer(), std::min(pcm.Delay(), longest)) + pcm.period()) return;
      SendSilence(pcm, thread, pcm.period());
    }
  }

  Ring ring_;
  Bridge bridge_;
  Samples zeros_;
  std::vector<uint8_t> silence_;
  std::vector<uint8_t> frames_;
  // The ring's position at the last request, which any later write has answered.
  std::atomic<size_t> asked_at_{0};
  std::atomic<bool> written_{false};
  std::atomic<bool> ended_{false};
  std::atomic<bool> abandoned_{false};
};

class PlaybackStream : public Napi::ObjectWrap<PlaybackStream> {
 public:
  explicit PlaybackStream(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        thread_(DeviceArgument(info, SND_PCM_STREAM_PLAYBACK)),
        playback_(std::make_shared<Playback>(Arguments(info).Integer(2, "bridgeMs", 0, kLongestBridgeMs))),
        watch_(Value(), Arguments(info).Function(1, "notify"), playback_->loop_bell().fd(),
               [this](bool /*error*/) { OnBell(); }) {
    thread_->Enqueue(playback_);
  }

  ~PlaybackStream() override {
    if (!playback_) return;
    playback_->Abandon();
    thread_->bell().Ring();
  }
  PlaybackStream(const PlaybackStream&) = delete;
  PlaybackStream& operator=(const PlaybackStream&) = delete;

  void Write(const Napi::CallbackInfo& info) {
    const auto pcm = Arguments(info).Pcm(0, "pcm");
    if (pcm.ElementLength() > kSampleRate) throw Napi::RangeError::New(info.Env(), "pcm is over a second");
    if (!playback_) return;
    if (!playback_->Write(pcm.Data(), pcm.ElementLength())) thread_->CountXrun();
    thread_->bell().Ring();
  }

  void End(const Napi::CallbackInfo& /*info*/) {
    if (!playback_) return;
    playback_->End();
    thread_->bell().Ring();
    // With nothing to be heard, a device that is slow to open must not keep the process up.
    if (playback_->IsMoot()) Release();
  }

 private:
  void OnBell() {
    playback_->loop_bell().Silence();
    if (playback_->IsFinished()) {
      Release(playback_->error());
    } else if (playback_->NeedsSamples()) {
      watch_.Notify();
    }
  }

  // Frees the ring and the descriptor now, not whenever the object is collected.
  void Release(const std::optional<SystemError>& error = std::nullopt) {
    const auto playback = std::move(playback_);
    thread_.reset();
    real_time_.reset();
    if (error) watch_.CloseAndNotify(*error);
    watch_.Close();
  }

  std::shared_ptr<DeviceThread> thread_;
  std::shared_ptr<Playback> playback_;
  std::optional<RealTimeScope> real_time_{std::in_place};
  Watch watch_;
};

}  // namespace

void ExportAlsaPlayback(Napi::Env env, Napi::Object exports) {
  exports.Set("PlaybackStream",
              PlaybackStream::DefineClass(env, "PlaybackStream",
                                          {PlaybackStream::InstanceMethod("write", &PlaybackStream::Write),
                                           PlaybackStream::InstanceMethod("end", &PlaybackStream::End)}));
}

}  // namespace talkburst
