#include "addon.h"
#include "alsa_device.h"
#include "arguments.h"
#include "realtime.h"
#include "resampler.h"
#include "ring.h"

namespace talkburst {
namespace {

// The thread answers in microseconds. This bounds the event loop's wait for one that a driver is holding.
constexpr int kLongestWaitForTailMs = 50;
// A device signals whole periods only, and a frame may lack less than one.
constexpr int kLookAgainMs = 2;

class Capture : public Stream {
 public:
  void Run(Pcm& pcm, DeviceThread& thread) override {
    const CardFormat& format = pcm.format();
    Resampler resampler(format.rate, kSampleRate);
    std::vector<uint8_t> frames(pcm.buffer() * format.FrameBytes());
    Samples mono;
    Samples converted;
    bool first = true;

    recording_ = true;
    for (bool last = false; !last;) {
      if (!stopping_) AwaitFrame(pcm, thread, first);
      last = stopping_;
      if (!pcm.started()) pcm.Start();
      const size_t count = pcm.Transfer(frames.data(), pcm.buffer());
      if (!pcm.started()) thread.CountXrun();
      // A shared device was running already, and may begin with sound from before the press.
      const size_t stale = first ? count - std::min(count, pcm.FramesSince(pressed_)) : 0;
      first = first && count == 0;

      format.ToMono(frames.data() + stale * format.FrameBytes(), count - stale, mono);
      converted.clear();
      resampler.Process(mono.data(), mono.size(), converted);
      if (last && !first) resampler.Flush(converted);
      const size_t frames_before = ring_.written() / kFrameSamples;
      if (!ring_.Push(converted.data(), converted.size())) thread.CountXrun();
      // Nothing can be sent until a frame is whole, so the event loop sleeps until then.
      if (ring_.written() / kFrameSamples != frames_before) loop_bell().Ring();
    }
    tail_bell_.Ring();
    pcm.Stop();
  }

  [[nodiscard]] bool IsMoot() const override { return stopping_; }

  void Stop(const DeviceThread& thread, bool await_tail) {
    if (stopping_.exchange(true)) return;
    thread.bell().Ring();
    if (await_tail && recording_) tail_bell_.Wait(kLongestWaitForTailMs);
  }

  Ring& ring() { return ring_; }

 private:
  // Sleeps through the periods that cannot complete a frame, and does not wait out the one that does.
  void AwaitFrame(Pcm& pcm, const DeviceThread& thread, bool first) const {
    if (first) return pcm.Wait(thread.bell());
    const auto missing_ms =
        static_cast<int>((kFrameSamples - ring_.written() % kFrameSamples) / kSamplesPerMs);
    if (missing_ms > static_cast<int>(thread.settings().period_ms)) thread.bell().Wait(missing_ms);
    if (!stopping_) pcm.Wait(thread.bell(), kLookAgainMs);
  }

  const Clock::time_point pressed_ = Clock::now();
  Ring ring_;
  Bell tail_bell_;
  std::atomic<bool> recording_{false};
  std::atomic<bool> stopping_{false};
};

class CaptureStream : public Napi::ObjectWrap<CaptureStream> {
 public:
  explicit CaptureStream(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        thread_(DeviceArgument(info, SND_PCM_STREAM_CAPTURE)),
        capture_(std::make_shared<Capture>()),
        watch_(Value(), Arguments(info).Function(1, "notify"), capture_->loop_bell().fd(),
               [this](bool /*error*/) { OnBell(); }) {
    thread_->Enqueue(capture_);
  }

  ~CaptureStream() override {
    if (capture_) capture_->Stop(*thread_, false);
  }
  CaptureStream(const CaptureStream&) = delete;
  CaptureStream& operator=(const CaptureStream&) = delete;

  Napi::Value Read(const Napi::CallbackInfo& info) {
    Samples samples;
    samples.swap(tail_);
    if (capture_) capture_->ring().Pop(samples);
    return ToPcm(info.Env(), samples);
  }

  void Stop(const Napi::CallbackInfo& /*info*/) { Release(true); }

 private:
  void OnBell() {
    // The callback may stop the stream.
    const auto capture = capture_;
    capture->loop_bell().Silence();
    if (!capture->IsFinished()) return watch_.Notify();
    Release(false, capture->error());
  }

  // Frees the ring and the descriptors now, not whenever the object is collected.
  void Release(bool await_tail, const std::optional<SystemError>& error = std::nullopt) {
    const auto capture = std::move(capture_);
    if (!capture) return;
    capture->Stop(*thread_, await_tail);
    capture->ring().Pop(tail_);
    thread_.reset();
    real_time_.reset();
    if (error) watch_.CloseAndNotify(*error);
    watch_.Close();
  }

  std::shared_ptr<DeviceThread> thread_;
  std::shared_ptr<Capture> capture_;
  Samples tail_;
  std::optional<RealTimeScope> real_time_{std::in_place};
  Watch watch_;
};

}  // namespace

void ExportAlsaCapture(Napi::Env env, Napi::Object exports) {
  exports.Set("CaptureStream",
              CaptureStream::DefineClass(env, "CaptureStream",
                                         {CaptureStream::InstanceMethod("read", &CaptureStream::Read),
                                          CaptureStream::InstanceMethod("stop", &CaptureStream::Stop)}));
}

}  // namespace talkburst
