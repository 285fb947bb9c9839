#include "resampler.h"

#include <stdexcept>

#include "addon.h"
#include "arguments.h"

namespace talkburst {

Resampler::Resampler(unsigned from, unsigned to, int quality) : from_(from), to_(to) {
  if (from == to) return;
  int error = 0;
  state_.reset(speex_resampler_init(1, from, to, quality, &error));
  if (!state_) throw std::runtime_error(speex_resampler_strerror(error));
}

void Resampler::Process(const int16_t* in, size_t count, Samples& out) {
  if (!state_) {
    out.insert(out.end(), in, in + count);
    return;
  }
  const size_t before = out.size();
  auto taken = static_cast<spx_uint32_t>(count);
  auto made = static_cast<spx_uint32_t>(uint64_t{taken} * to_ / from_ + 2);
  out.resize(before + made);
  speex_resampler_process_int(state_.get(), 0, in, &taken, &out[before], &made);
  out.resize(before + made);
}

void Resampler::Flush(Samples& out) {
  if (!state_) return;
  const Samples silence(static_cast<size_t>(speex_resampler_get_input_latency(state_.get())));
  Process(silence.data(), silence.size(), out);
}

void Resampler::SkipDelay() {
  if (state_) speex_resampler_skip_zeros(state_.get());
}

namespace {

constexpr unsigned kLowestRate = 4000;
constexpr unsigned kHighestRate = 384000;
constexpr size_t kMostSamples = size_t{1} << 28U;

Napi::Value Resample(const Napi::CallbackInfo& info) {
  const Arguments arguments(info);
  const auto pcm = arguments.Pcm(0, "pcm");
  const unsigned rate = arguments.Integer(1, "rate", kLowestRate, kHighestRate);
  if (pcm.ElementLength() > kMostSamples) throw Napi::RangeError::New(info.Env(), "pcm is too long");

  Resampler resampler(rate, kSampleRate, SPEEX_RESAMPLER_QUALITY_DESKTOP);
  Samples out;
  resampler.SkipDelay();
  resampler.Process(pcm.Data(), pcm.ElementLength(), out);
  resampler.Flush(out);
  out.resize(static_cast<size_t>((uint64_t{pcm.ElementLength()} * kSampleRate + rate - 1) / rate));
  return ToPcm(info.Env(), out);
}

}  // namespace

void ExportResampler(Napi::Env env, Napi::Object exports) {
  exports.Set("resample", Napi::Function::New<Resample>(env, "resample"));
}

}  // namespace talkburst
