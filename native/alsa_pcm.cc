#include "alsa_pcm.h"

#include <sys/epoll.h>

#include <algorithm>
#include <filesystem>

namespace talkburst {
namespace {

using std::chrono::milliseconds;

// Long enough for a sound server to wake a sleeping card.
constexpr milliseconds kStallLimit{3000};
constexpr int kBackOffMs = 2;
constexpr unsigned kAttemptsBeforeBackOff = 2;
constexpr unsigned kAttemptsBeforeStall = 10;
constexpr int kNegotiations = 3;
constexpr unsigned kCommonRate = 48000;

void Check(int result, const char* step) {
  if (result < 0) throw SystemError(-result, step);
}

template <typename Params>
auto Allocate(int (*allocate)(Params**), void (*release)(Params*)) {
  Params* params = nullptr;
  Check(allocate(&params), "configure");
  return std::unique_ptr<Params, void (*)(Params*)>(params, release);
}

}  // namespace

Pcm::Pcm(const PcmSettings& settings) : capture_(settings.direction == SND_PCM_STREAM_CAPTURE) {
  snd_pcm_t* handle = nullptr;
  Check(snd_pcm_open(&handle, settings.name.c_str(), settings.direction, SND_PCM_NONBLOCK), "open");
  handle_.reset(handle);
}

bool Pcm::IsKernelStream() const {
  pollfd descriptor{};
  if (snd_pcm_poll_descriptors_count(handle_.get()) != 1) return false;
  if (snd_pcm_poll_descriptors(handle_.get(), &descriptor, 1) != 1) return false;
  std::error_code ignored;
  const auto target =
      std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor.fd), ignored);
  return target.native().rfind("/dev/snd/pcm", 0) == 0;
}

void Pcm::ChooseFormat(snd_pcm_hw_params_t* choices) {
  snd_pcm_t* pcm = handle_.get();
  // Without its plugins, ALSA converts rates by linear interpolation, which aliases.
  snd_pcm_hw_params_set_rate_resample(pcm, choices, 0);
  mapped_ = snd_pcm_hw_params_test_access(pcm, choices, SND_PCM_ACCESS_RW_INTERLEAVED) < 0;
  const auto access = mapped_ ? SND_PCM_ACCESS_MMAP_INTERLEAVED : SND_PCM_ACCESS_RW_INTERLEAVED;
  Check(snd_pcm_hw_params_set_access(pcm, choices, access), "configure");

  const auto* sample = std::find_if(kCardFormats.begin(), kCardFormats.end(), [&](snd_pcm_format_t format) {
    return snd_pcm_hw_params_test_format(pcm, choices, format) == 0;
  });
  if (sample == kCardFormats.end()) throw SystemError(EINVAL, "configure");
  format_.sample = *sample;
  Check(snd_pcm_hw_params_set_format(pcm, choices, format_.sample), "configure");
  Check(snd_pcm_hw_params_set_channels_near(pcm, choices, &format_.channels), "configure");

  // The rate nearest to ours may be a lower one, which would lose the top of the speech.
  if (snd_pcm_hw_params_test_rate(pcm, choices, kSampleRate, 0) < 0) format_.rate = kCommonRate;
  Check(snd_pcm_hw_params_set_rate_near(pcm, choices, &format_.rate, nullptr), "configure");
}

// Many cards tie their two directions together, so the choices can shrink under us when both open at once.
void Pcm::Configure(const PcmSettings& settings) {
  for (int attempt = 1;; ++attempt) {
    try {
      return Negotiate(settings);
    } catch (const SystemError& error) {
      if (error.code().value() != EINVAL || attempt == kNegotiations) throw;
    }
  }
}

void Pcm::Negotiate(const PcmSettings& settings) {
  format_ = {};
  snd_pcm_t* pcm = handle_.get();
  const auto hardware = Allocate(snd_pcm_hw_params_malloc, snd_pcm_hw_params_free);
  Check(snd_pcm_hw_params_any(pcm, hardware.get()), "configure");
  ChooseFormat(hardware.get());
  period_ = snd_pcm_uframes_t{format_.rate} * settings.period_ms / 1000;
  const snd_pcm_uframes_t wanted = period_ * settings.periods;
  Check(snd_pcm_hw_params_set_period_size_near(pcm, hardware.get(), &period_, nullptr), "configure");
  buffer_ = period_ * std::max<snd_pcm_uframes_t>(2, (wanted + period_ - 1) / period_);
  Check(snd_pcm_hw_params_set_buffer_size_near(pcm, hardware.get(), &buffer_), "configure");
  Check(snd_pcm_hw_params(pcm, hardware.get()), "configure");

  const auto software = Allocate(snd_pcm_sw_params_malloc, snd_pcm_sw_params_free);
  Check(snd_pcm_sw_params_current(pcm, software.get()), "configure");
  Check(snd_pcm_sw_params_set_avail_min(pcm, software.get(), period_), "configure");
  Check(snd_pcm_sw_params_set_start_threshold(pcm, software.get(), period_), "configure");
  Check(snd_pcm_sw_params(pcm, software.get()), "configure");
}

void Pcm::Start() {
  // Preparing also serves after a suspend, where resuming would bring back stale sound.
  Check(snd_pcm_prepare(handle_.get()), "transfer");
  if (capture_) Check(snd_pcm_start(handle_.get()), "transfer");
  started_ = true;
  started_at_ = Clock::now();
  moved_ = 0;
}

void Pcm::Stop() {
  snd_pcm_drop(handle_.get());
  started_ = false;
  failed_attempts_ = 0;
}

size_t Pcm::FramesSince(Clock::time_point time) const {
  return static_cast<size_t>(std::chrono::duration<double>(Clock::now() - time).count() * format_.rate);
}

// ALSA's "null" has no clock, and would take a whole core. No real card is 2 % and 100 ms ahead.
bool Pcm::IsRacing() const {
  const uint64_t due = FramesSince(started_at_);
  return moved_ > due + due / 50 + buffer_ + format_.rate / 10;
}

size_t Pcm::Transfer(uint8_t* frames, size_t count) {
  if (IsRacing()) return 0;
  snd_pcm_t* pcm = handle_.get();
  const snd_pcm_sframes_t result = capture_
                                       ? (mapped_ ? snd_pcm_mmap_readi : snd_pcm_readi)(pcm, frames, count)
                                       : (mapped_ ? snd_pcm_mmap_writei : snd_pcm_writei)(pcm, frames, count);
  if (result > 0) {
    moved_ += static_cast<uint64_t>(result);
    failed_attempts_ = 0;
    return static_cast<size_t>(result);
  }
  if (result == -EPIPE || result == -ESTRPIPE) {
    started_ = false;
  } else if (result != -EAGAIN && result != -EINTR) {
    Check(static_cast<int>(result), "transfer");
  }
  return 0;
}

void Pcm::Wait(const Bell& bell, int ms) {
  if (failed_attempts_++ == 0) failing_since_ = Clock::now();
  // Time alone would blame the card for a pause of our own process.
  if (failed_attempts_ > kAttemptsBeforeStall && Clock::now() - failing_since_ > kStallLimit)
    throw SystemError(ETIMEDOUT, "transfer");
  // A dying device can poll as ready for ever, and this thread outranks the rest of the radio.
  if (failed_attempts_ > kAttemptsBeforeBackOff) poll(nullptr, 0, kBackOffMs);
  if (!started_) return;

  snd_pcm_t* pcm = handle_.get();
  const int count = snd_pcm_poll_descriptors_count(pcm);
  Check(count, "transfer");
  const auto own = static_cast<unsigned>(count);
  descriptors_.resize(own + 1);
  Check(snd_pcm_poll_descriptors(pcm, descriptors_.data(), own), "transfer");
  descriptors_.back() = {bell.fd(), POLLIN, 0};
  if (poll(descriptors_.data(), descriptors_.size(), ms) <= 0) return;
  if (descriptors_.back().revents != 0) bell.Silence();
  // Plugins clear their own wake-up in this call. The next transfer tells what the events meant.
  uint16_t events = 0;
  snd_pcm_poll_descriptors_revents(pcm, descriptors_.data(), own, &events);
}

void Pcm::Idle(const Bell& bell) {
  pollfd card{};
  Check(snd_pcm_poll_descriptors(handle_.get(), &card, 1), "transfer");
  // A stopped stream always polls as an error, so only an edge can tell of a change.
  const Descriptor edges(epoll_create1(EPOLL_CLOEXEC));
  epoll_event event{EPOLLET, {}};
  if (epoll_ctl(edges.fd(), EPOLL_CTL_ADD, card.fd, &event) < 0) throw SystemError(errno, "transfer");

  const auto status = Allocate(snd_pcm_status_malloc, snd_pcm_status_free);
  std::array<pollfd, 2> both{{{bell.fd(), POLLIN, 0}, {edges.fd(), POLLIN, 0}}};
  while (poll(both.data(), both.size(), -1) < 0 || both[0].revents == 0) {
    epoll_wait(edges.fd(), &event, 1, 0);
    Check(snd_pcm_status(handle_.get(), status.get()), "transfer");
  }
  bell.Silence();
}

size_t Pcm::Queued() {
  const snd_pcm_sframes_t room = snd_pcm_avail(handle_.get());
  return room < 0 ? 0 : buffer_ - std::min(buffer_, static_cast<size_t>(room));
}

size_t Pcm::Delay() {
  snd_pcm_sframes_t delay = 0;
  return snd_pcm_delay(handle_.get(), &delay) < 0 || delay < 0 ? 0 : static_cast<size_t>(delay);
}

}  // namespace talkburst
