#include "alsa_device.h"

#include <pthread.h>

#include <future>
#include <thread>

#include "addon.h"
#include "arguments.h"
#include "realtime.h"

namespace talkburst {

void Stream::Finish(std::optional<SystemError> error) {
  error_ = std::move(error);
  finished_ = true;
  loop_bell_.Ring();
}

void DeviceThread::Enqueue(const std::shared_ptr<Stream>& stream) {
  {
    const std::lock_guard lock(mutex_);
    if (closed_) return stream->Finish(SystemError(EBADF, "open"));
    queue_.push_back(stream);
    ++waiting_;
  }
  // The thread outranks this one, and would wake only to wait for the lock.
  bell_.Ring();
}

void DeviceThread::Close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  bell_.Ring();
}

std::shared_ptr<Stream> DeviceThread::Next() {
  for (;; Idle()) {
    const std::lock_guard lock(mutex_);
    if (!queue_.empty()) {
      auto stream = std::move(queue_.front());
      queue_.pop_front();
      --waiting_;
      return stream;
    }
    if (closed_) return nullptr;
  }
}

void DeviceThread::Idle() {
  if (!pcm_) return bell_.Wait(-1);
  try {
    pcm_->Idle(bell_);
  } catch (const SystemError&) {
    // The kernel cannot finish removing a card, or give its place back, while we hold it.
    pcm_.reset();
  }
}

// Spares the first press the reading of ALSA's configuration and, with a card, the opening too.
void DeviceThread::WarmUp() {
  try {
    pcm_.emplace(settings_);
    if (pcm_->IsKernelStream()) pcm_->Configure(settings_);
    Rest();
  } catch (const std::exception&) {
    // The first stream tries again, and has someone to tell.
    pcm_.reset();
  }
}

void DeviceThread::StartPcm() {
  if (pcm_) {
    try {
      if (!pcm_->started()) pcm_->Start();
      return;
    } catch (const SystemError&) {
      // Unplugged while idle, and perhaps back under the same name.
      pcm_.reset();
    }
  }
  pcm_.emplace(settings_);
  pcm_->Configure(settings_);
  pcm_->Start();
}

void DeviceThread::Rest() {
  if (!pcm_) return;
  if (pcm_->IsKernelStream()) {
    pcm_->Stop();
  } else {
    pcm_.reset();
  }
}

void DeviceThread::Serve(Stream& stream) {
  std::optional<SystemError> failure;
  try {
    if (!stream.IsMoot()) {
      StartPcm();
      stream.Run(*pcm_, *this);
    }
    // A playback that follows another joins it without a gap.
    if (!HasNext()) Rest();
  } catch (const SystemError& error) {
    failure = error;
  } catch (const std::exception&) {
    failure = SystemError(ENOMEM, "transfer");
  }
  if (failure) pcm_.reset();
  stream.Finish(failure);
}

namespace {

constexpr std::chrono::milliseconds kLongestWaitAtExit{500};
constexpr napi_type_tag kDeviceTag{0x6c1f0b52d7a94e38, 0x9e4d2a7b51c3f086};

// Whether this thread's Node environment is being torn down.
bool& Exiting() {
  thread_local bool exiting = false;
  return exiting;
}

// NOLINTNEXTLINE(cert-dcl50-cpp): alsa-lib sets the signature
void DiscardAlsaMessage(const char* /*file*/, int /*line*/, const char* /*function*/, int /*error*/,
                        const char* /*format*/, ...) {}

PcmSettings SettingsOf(const Napi::CallbackInfo& info) {
  const Arguments arguments(info);
  return {arguments.String(0, "name"),
          arguments.Choice(1, "direction", {"capture", "playback"}) == 0 ? SND_PCM_STREAM_CAPTURE
                                                                         : SND_PCM_STREAM_PLAYBACK,
          arguments.Integer(2, "periodMs", 1, 100), arguments.Integer(3, "periods", 2, 100)};
}

class AlsaDevice : public Napi::ObjectWrap<AlsaDevice> {
 public:
  explicit AlsaDevice(const Napi::CallbackInfo& info)
      : ObjectWrap(info), thread_(std::make_shared<DeviceThread>(SettingsOf(info))) {
    info.This().As<Napi::Object>().TypeTag(&kDeviceTag);
    std::promise<void> ending;
    ended_ = ending.get_future();
    // Detached and sharing its state, since a driver can hold a thread for longer than an exit may wait.
    std::thread([thread = thread_, ending = std::move(ending)]() mutable {
      thread->Main();
      ending.set_value();
    }).detach();
  }

  ~AlsaDevice() override {
    thread_->Close();
    // The collector runs on the event loop, which may be carrying another device's speech.
    if (Exiting()) ended_.wait_for(kLongestWaitAtExit);
  }
  AlsaDevice(const AlsaDevice&) = delete;
  AlsaDevice& operator=(const AlsaDevice&) = delete;

  Napi::Value Xruns(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), thread_->xruns());
  }
  Napi::Value Bridges(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), thread_->bridges());
  }
  void Close(const Napi::CallbackInfo& /*info*/) { thread_->Close(); }

  [[nodiscard]] const std::shared_ptr<DeviceThread>& thread() const { return thread_; }

 private:
  std::shared_ptr<DeviceThread> thread_;
  std::future<void> ended_;
};

void CheckDevice(const Napi::CallbackInfo& info) try {
  const PcmSettings settings = SettingsOf(info);
  Pcm(settings).Configure(settings);
} catch (const SystemError& error) {
  throw error.ToJs(info.Env());
}

}  // namespace

void DeviceThread::Main() {
  pthread_setname_np(pthread_self(), settings_.direction == SND_PCM_STREAM_CAPTURE ? "capture" : "playback");
  WarmUp();
  AskForRealTime(kDevicePriority);
  while (const auto stream = Next()) Serve(*stream);
  pcm_.reset();
}

std::shared_ptr<DeviceThread> DeviceArgument(const Napi::CallbackInfo& info, snd_pcm_stream_t direction) {
  if (info[0].IsObject() && info[0].As<Napi::Object>().CheckTypeTag(&kDeviceTag)) {
    const auto& thread = AlsaDevice::Unwrap(info[0].As<Napi::Object>())->thread();
    if (thread->settings().direction == direction) return thread;
  }
  throw Napi::TypeError::New(info.Env(), "device must be an AlsaDevice of the stream's direction");
}

void ExportAlsaDevice(Napi::Env env, Napi::Object exports) {
  RealTimeScope::RecordHelperThreads();
  env.AddCleanupHook([] { Exiting() = true; });
  snd_lib_error_set_handler(DiscardAlsaMessage);
  exports.Set("checkAlsa", Napi::Function::New<CheckDevice>(env, "checkAlsa"));
  exports.Set("AlsaDevice",
              AlsaDevice::DefineClass(env, "AlsaDevice",
                                      {AlsaDevice::InstanceMethod("xruns", &AlsaDevice::Xruns),
                                       AlsaDevice::InstanceMethod("bridges", &AlsaDevice::Bridges),
                                       AlsaDevice::InstanceMethod("close", &AlsaDevice::Close)}));
}

}  // namespace talkburst
