// Plays packets through WebRTC's NetEQ, at its default settings, in simulated time.
//
// In, as text: a count of samples, the samples (16 kHz, looped), then "arrival-ms frame sequence" per packet.
// Out, for each frame decoded: "frame due-ms concealed-ms scaled-ms", the last two as running totals.
#include <cstdint>
#include <cstring>
#include <iostream>
#include <memory>
#include <vector>

#include "api/audio/audio_frame.h"
#include "api/audio_codecs/audio_decoder_factory.h"
#include "api/make_ref_counted.h"
#include "modules/audio_coding/neteq/default_neteq_factory.h"
#include "system_wrappers/include/clock.h"

namespace {

constexpr int kRate = 16000;
constexpr int kSamplesPerMs = kRate / 1000;
constexpr int kFrameMs = 20;
constexpr int kFrameSamples = kFrameMs * kSamplesPerMs;
constexpr int kTickMs = 10;
constexpr int kPayloadType = 97;
constexpr int kDrainMs = 10000;

struct Tape {
  std::vector<int16_t> speech;
  std::vector<uint32_t> decoded;
};

// A payload is a frame's number, so that we learn when each frame is decoded.
class TapeDecoder : public webrtc::AudioDecoder {
 public:
  explicit TapeDecoder(Tape& tape) : tape_(tape) {}
  void Reset() override {}
  [[nodiscard]] int SampleRateHz() const override { return kRate; }
  [[nodiscard]] size_t Channels() const override { return 1; }
  int PacketDuration(const uint8_t* /*payload*/, size_t /*size*/) const override { return kFrameSamples; }

 protected:
  int DecodeInternal(const uint8_t* payload, size_t /*size*/, int /*rate*/, int16_t* out,
                     SpeechType* type) override {
    uint32_t frame = 0;
    std::memcpy(&frame, payload, sizeof frame);
    tape_.decoded.push_back(frame);
    const size_t start = size_t{frame} * kFrameSamples;
    for (size_t at = 0; at < kFrameSamples; at++) out[at] = tape_.speech[(start + at) % tape_.speech.size()];
    *type = kSpeech;
    return kFrameSamples;
  }

 private:
  Tape& tape_;
};

class TapeDecoders : public webrtc::AudioDecoderFactory {
 public:
  explicit TapeDecoders(Tape* tape) : tape_(tape) {}
  std::vector<webrtc::AudioCodecSpec> GetSupportedDecoders() override { return {}; }
  bool IsSupportedDecoder(const webrtc::SdpAudioFormat& /*format*/) override { return true; }
  std::unique_ptr<webrtc::AudioDecoder> MakeAudioDecoder(
      const webrtc::SdpAudioFormat& /*format*/, absl::optional<webrtc::AudioCodecPairId> /*pair*/) override {
    return std::make_unique<TapeDecoder>(*tape_);
  }

 private:
  Tape* tape_;
};

bool Insert(webrtc::NetEq& neteq, uint32_t frame, uint16_t sequence) {
  webrtc::RTPHeader header;
  header.payloadType = kPayloadType;
  header.ssrc = 1;
  header.sequenceNumber = sequence;
  header.timestamp = frame * kFrameSamples;
  return neteq.InsertPacket(header, {reinterpret_cast<const uint8_t*>(&frame), sizeof frame}) == 0;
}

bool Pull(webrtc::NetEq& neteq, Tape& tape, int now) {
  int due = now + neteq.SyncBufferSizeMs();
  webrtc::AudioFrame sound;
  bool muted = false;
  if (neteq.GetAudio(&sound, &muted) != 0) return false;
  const auto totals = neteq.GetLifetimeStatistics();
  const auto scaled = totals.inserted_samples_for_deceleration + totals.removed_samples_for_acceleration;
  for (const uint32_t frame : tape.decoded) {
    std::cout << frame << ' ' << due << ' ' << totals.concealed_samples / kSamplesPerMs << ' '
              << scaled / kSamplesPerMs << '\n';
    due += kFrameMs;
  }
  tape.decoded.clear();
  return true;
}

}  // namespace

int main() {
  std::ios::sync_with_stdio(false);
  Tape tape;
  size_t samples = 0;
  if (!(std::cin >> samples) || samples == 0) return 1;
  tape.speech.resize(samples);
  for (int16_t& sample : tape.speech) std::cin >> sample;

  webrtc::SimulatedClock clock(0);
  const auto neteq = webrtc::DefaultNetEqFactory().CreateNetEq(
      webrtc::NetEq::Config(), rtc::make_ref_counted<TapeDecoders>(&tape), &clock);
  neteq->RegisterPayloadType(kPayloadType, {"L16", kRate, 1});

  int now = 0;
  const auto play_until = [&](double time) {
    for (; now < time; now += kTickMs) {
      if (!Pull(*neteq, tape, now)) return false;
      clock.AdvanceTimeMilliseconds(kTickMs);
    }
    return true;
  };
  double arrival = 0;
  uint32_t frame = 0;
  uint16_t sequence = 0;
  while (std::cin >> arrival >> frame >> sequence) {
    if (!play_until(arrival) || !Insert(*neteq, frame, sequence)) return 1;
  }
  return play_until(now + kDrainMs) ? 0 : 1;
}
