// The playback volumes among a card's simple controls. Each call opens the mixer and closes it.
#include <alsa/asoundlib.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "addon.h"
#include "arguments.h"
#include "system.h"

namespace talkburst {
namespace {

// ALSA counts hundredths of a decibel.
constexpr unsigned kMostAttenuation = -SND_CTL_TLV_DB_GAIN_MUTE;

void Check(int result, const char* step) {
  if (result < 0) throw SystemError(-result, step);
}

class Mixer {
 public:
  explicit Mixer(const std::string& device) {
    snd_mixer_t* handle = nullptr;
    Check(snd_mixer_open(&handle, 0), "open");
    handle_.reset(handle);
    Check(snd_mixer_attach(handle, device.c_str()), "open");
    Check(snd_mixer_selem_register(handle, nullptr, nullptr), "open");
    Check(snd_mixer_load(handle), "open");
  }

  [[nodiscard]] std::vector<snd_mixer_elem_t*> Volumes() const {
    std::vector<snd_mixer_elem_t*> volumes;
    for (auto* one = snd_mixer_first_elem(handle_.get()); one != nullptr; one = snd_mixer_elem_next(one)) {
      if (snd_mixer_selem_has_playback_volume(one) != 0) volumes.push_back(one);
    }
    return volumes;
  }

  [[nodiscard]] snd_mixer_elem_t* Find(const std::string& name) const {
    for (auto* control : Volumes()) {
      if (name == snd_mixer_selem_get_name(control)) return control;
    }
    throw SystemError(ENOENT, "configure");
  }

 private:
  std::unique_ptr<snd_mixer_t, decltype(&snd_mixer_close)> handle_{nullptr, snd_mixer_close};
};

struct Range {
  long lowest = 0;
  long highest = 0;
};

Range Steps(snd_mixer_elem_t* control) {
  Range range;
  Check(snd_mixer_selem_get_playback_volume_range(control, &range.lowest, &range.highest), "configure");
  return range;
}

// Empty if the card does not say.
Range Gains(snd_mixer_elem_t* control) {
  Range range;
  return snd_mixer_selem_get_playback_dB_range(control, &range.lowest, &range.highest) < 0 ? Range{} : range;
}

Napi::Value ReadMixer(const Napi::CallbackInfo& info) try {
  const Mixer mixer(Arguments(info).String(0, "device"));
  auto list = Napi::Array::New(info.Env());
  for (auto* control : mixer.Volumes()) {
    const Range steps = Steps(control);
    const Range gains = Gains(control);
    auto entry = Napi::Object::New(info.Env());
    entry.Set("name", snd_mixer_selem_get_name(control));
    entry.Set("steps", steps.highest - steps.lowest);
    entry.Set("millibels", std::clamp<long>(gains.highest - gains.lowest, 0, kMostAttenuation));
    list.Set(list.Length(), entry);
  }
  return list;
} catch (const SystemError& error) {
  throw error.ToJs(info.Env());
}

void SetMixer(const Napi::CallbackInfo& info) try {
  const Arguments arguments(info);
  const std::string device = arguments.String(0, "device");
  const std::string name = arguments.String(1, "control");
  const bool in_steps = arguments.Choice(2, "unit", {"steps", "millibels"}) == 0;
  const auto down = static_cast<long>(arguments.Integer(3, "down", 0, INT32_MAX));
  const bool on = arguments.Boolean(4, "on");

  const Mixer mixer(device);
  auto* control = mixer.Find(name);
  const Range range = in_steps ? Steps(control) : Gains(control);
  const long level = range.highest - std::min(down, range.highest - range.lowest);
  // Rounding up keeps a low volume off the lowest step, which is often silence.
  Check(in_steps ? snd_mixer_selem_set_playback_volume_all(control, level)
                 : snd_mixer_selem_set_playback_dB_all(control, level, 1),
        "transfer");
  if (snd_mixer_selem_has_playback_switch(control) != 0) {
    Check(snd_mixer_selem_set_playback_switch_all(control, on ? 1 : 0), "transfer");
  }
} catch (const SystemError& error) {
  throw error.ToJs(info.Env());
}

}  // namespace

void ExportAlsaMixer(Napi::Env env, Napi::Object exports) {
  exports.Set("readMixer", Napi::Function::New<ReadMixer>(env, "readMixer"));
  exports.Set("setMixer", Napi::Function::New<SetMixer>(env, "setMixer"));
}

}  // namespace talkburst
