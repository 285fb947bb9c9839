// AMR and AMR-WB. The libraries speak the storage format of RFC 4867 5.3: a header byte, then the bits.
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <vo-amrwbenc/enc_if.h>

#include <algorithm>
#include <array>

#include "addon.h"
#include "arguments.h"
#include "resampler.h"

namespace talkburst {
namespace {

constexpr unsigned kSpeechLost = 14;
constexpr unsigned kNoData = 15;
constexpr unsigned kTypeShift = 3;
constexpr unsigned kQualityBit = 4;

using StoredFrame = std::array<uint8_t, 64>;
using State = std::unique_ptr<void, void (*)(void*)>;

struct Band {
  bool wide;
  unsigned rate;
  unsigned sid;  // the speech modes are the frame types below this one
  std::array<uint8_t, 16> frame_bytes;
};

constexpr Band kNarrow{false, 8000, 8, {12, 13, 15, 17, 19, 20, 26, 31, 5}};
constexpr Band kWide{true, 16000, 9, {17, 23, 32, 36, 40, 46, 50, 58, 60, 5}};

const Band& BandOf(const Napi::CallbackInfo& info) {
  return Arguments(info).Choice(0, "codec", {"AMR", "AMR-WB"}) == 0 ? kNarrow : kWide;
}

State Own(void* state, void (*release)(void*)) {
  if (state == nullptr) throw std::bad_alloc();
  return {state, release};
}

void RequireOpen(Napi::Env env, const State& state) {
  if (!state) throw Napi::Error::New(env, "the codec is closed");
}

class Encoder : public Napi::ObjectWrap<Encoder> {
 public:
  explicit Encoder(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        band_(BandOf(info)),
        dtx_(Arguments(info).Boolean(1, "dtx") ? 1 : 0),
        resampler_(kSampleRate, band_.rate),
        state_(band_.wide ? Own(E_IF_init(), E_IF_exit)
                          : Own(Encoder_Interface_init(dtx_), Encoder_Interface_exit)) {}

  Napi::Value Encode(const Napi::CallbackInfo& info) {
    const Napi::Env env = info.Env();
    const Arguments arguments(info);
    const auto pcm = arguments.Pcm(0, "pcm");
    const unsigned mode = arguments.Integer(1, "mode", 0, band_.sid - 1);
    if (pcm.ElementLength() != kFrameSamples) throw Napi::RangeError::New(env, "pcm must hold 320 samples");
    RequireOpen(env, state_);

    // Always a copy: the libraries may filter their input in place.
    speech_.clear();
    resampler_.Process(pcm.Data(), kFrameSamples, speech_);
    StoredFrame stored{};
    if (band_.wide) {
      E_IF_encode(state_.get(), static_cast<int>(mode), speech_.data(), stored.data(), dtx_);
    } else {
      Encoder_Interface_Encode(state_.get(), static_cast<Mode>(mode), speech_.data(), stored.data(), 0);
    }

    const unsigned type = (unsigned{stored[0]} >> kTypeShift) & kNoData;
    auto bits = Napi::Uint8Array::New(env, band_.frame_bytes.at(type));
    std::copy_n(&stored[1], bits.ElementLength(), bits.Data());
    auto frame = Napi::Object::New(env);
    frame.Set("type", type);
    frame.Set("bits", bits);
    return frame;
  }

  void Close(const Napi::CallbackInfo& /*info*/) { state_.reset(); }

 private:
  const Band& band_;
  int dtx_;
  Resampler resampler_;
  State state_;
  Samples speech_;
};

class Decoder : public Napi::ObjectWrap<Decoder> {
 public:
  explicit Decoder(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        band_(BandOf(info)),
        resampler_(band_.rate, kSampleRate),
        state_(band_.wide ? Own(D_IF_init(), D_IF_exit)
                          : Own(Decoder_Interface_init(), Decoder_Interface_exit)) {}

  Napi::Value Decode(const Napi::CallbackInfo& info) {
    const Arguments arguments(info);
    unsigned type = arguments.Integer(0, "type", 0, kNoData);
    const auto bits = arguments.Bytes(1, "bits");
    RequireOpen(info.Env(), state_);

    StoredFrame stored{};
    if (type <= band_.sid) {
      const size_t length = band_.frame_bytes.at(type);
      if (bits.ElementLength() != length) {
        throw Napi::RangeError::New(info.Env(), "bits must hold " + std::to_string(length) +
                                                    " bytes for frame type " + std::to_string(type));
      }
      std::copy_n(bits.Data(), length, &stored[1]);
    } else if (!band_.wide || type != kSpeechLost) {
      // AMR has no "speech lost", and the reserved types mean nothing. Amid speech, no data is concealed.
      type = kNoData;
    }
    stored[0] = static_cast<uint8_t>(type << kTypeShift | kQualityBit);

    std::array<int16_t, kFrameSamples> decoded{};
    (band_.wide ? D_IF_decode : Decoder_Interface_Decode)(state_.get(), stored.data(), decoded.data(), 0);
    speech_.clear();
    resampler_.Process(decoded.data(), kFrameSamples * band_.rate / kSampleRate, speech_);
    return ToPcm(info.Env(), speech_);
  }

  void Close(const Napi::CallbackInfo& /*info*/) { state_.reset(); }

 private:
  const Band& band_;
  Resampler resampler_;
  State state_;
  Samples speech_;
};

}  // namespace

void ExportAmr(Napi::Env env, Napi::Object exports) {
  exports.Set("Encoder", Encoder::DefineClass(env, "Encoder",
                                              {Encoder::InstanceMethod("encode", &Encoder::Encode),
                                               Encoder::InstanceMethod("close", &Encoder::Close)}));
  exports.Set("Decoder", Decoder::DefineClass(env, "Decoder",
                                              {Decoder::InstanceMethod("decode", &Decoder::Decode),
                                               Decoder::InstanceMethod("close", &Decoder::Close)}));
}

}  // namespace talkburst
