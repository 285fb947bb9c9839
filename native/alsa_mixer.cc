// The volumes and switches among a card's simple controls. Each call opens the mixer and closes it, in the
// background, since each control of a USB card is a request over the bus.
#include <alsa/asoundlib.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "addon.h"
#include "arguments.h"
#include "background.h"
#include "system.h"

namespace talkburst {
namespace {

// ALSA counts hundredths of a decibel.
constexpr unsigned kMostAttenuation = -SND_CTL_TLV_DB_GAIN_MUTE;

using Element = snd_mixer_elem_t;

// ALSA has each function once for each direction.
struct Direction {
  int (*has_volume)(Element*);
  int (*has_switch)(Element*);
  int (*has_channel)(Element*, snd_mixer_selem_channel_id_t);
  int (*steps)(Element*, long*, long*);
  int (*gains)(Element*, long*, long*);
  int (*get_switch)(Element*, snd_mixer_selem_channel_id_t, int*);
  int (*set_steps)(Element*, long);
  int (*set_gain)(Element*, long, int);
  int (*set_switch)(Element*, int);
};

// An exclusive switch chooses the source, and does not mute.
int HasCaptureMute(Element* control) {
  return static_cast<int>(snd_mixer_selem_has_capture_switch(control) != 0 &&
                          snd_mixer_selem_has_capture_switch_exclusive(control) == 0);
}

constexpr Direction kCapture{
    snd_mixer_selem_has_capture_volume,     HasCaptureMute,
    snd_mixer_selem_has_capture_channel,    snd_mixer_selem_get_capture_volume_range,
    snd_mixer_selem_get_capture_dB_range,   snd_mixer_selem_get_capture_switch,
    snd_mixer_selem_set_capture_volume_all, snd_mixer_selem_set_capture_dB_all,
    snd_mixer_selem_set_capture_switch_all,
};
constexpr Direction kPlayback{
    snd_mixer_selem_has_playback_volume,     snd_mixer_selem_has_playback_switch,
    snd_mixer_selem_has_playback_channel,    snd_mixer_selem_get_playback_volume_range,
    snd_mixer_selem_get_playback_dB_range,   snd_mixer_selem_get_playback_switch,
    snd_mixer_selem_set_playback_volume_all, snd_mixer_selem_set_playback_dB_all,
    snd_mixer_selem_set_playback_switch_all,
};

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

  [[nodiscard]] std::vector<Element*> Controls() const {
    std::vector<Element*> controls;
    for (auto* one = snd_mixer_first_elem(handle_.get()); one != nullptr; one = snd_mixer_elem_next(one)) {
      controls.push_back(one);
    }
    return controls;
  }

  // Several may share a name.
  [[nodiscard]] Element* Find(const std::string& name, int (*suits)(Element*)) const {
    for (auto* control : Controls()) {
      if (name == snd_mixer_selem_get_name(control) && suits(control) != 0) return control;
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

// Empty if the card does not say.
Range RangeOf(Element* control, int (*read)(Element*, long*, long*)) {
  Range range;
  return read(control, &range.lowest, &range.highest) < 0 ? Range{} : range;
}

bool IsOn(Element* control, const Direction& direction) {
  for (int number = 0; number <= SND_MIXER_SCHN_LAST; ++number) {
    const auto channel = static_cast<snd_mixer_selem_channel_id_t>(number);
    int on = 1;
    if (direction.has_channel(control, channel) != 0) direction.get_switch(control, channel, &on);
    if (on == 0) return false;
  }
  return true;
}

struct Control {
  std::string name;
  long steps;
  long millibels;
  bool has_switch;
  bool on;
};

std::vector<Control> ReadControls(const std::string& device, const Direction& direction) {
  const Mixer mixer(device);
  std::vector<Control> controls;
  for (auto* control : mixer.Controls()) {
    const bool has_volume = direction.has_volume(control) != 0;
    const bool has_switch = direction.has_switch(control) != 0;
    if (!has_volume && !has_switch) continue;
    const Range steps = has_volume ? RangeOf(control, direction.steps) : Range{};
    const Range gains = has_volume ? RangeOf(control, direction.gains) : Range{};
    controls.push_back({snd_mixer_selem_get_name(control), steps.highest - steps.lowest,
                        std::clamp<long>(gains.highest - gains.lowest, 0, kMostAttenuation), has_switch,
                        has_switch && IsOn(control, direction)});
  }
  return controls;
}

Napi::Value ToJs(Napi::Env env, const std::vector<Control>& controls) {
  auto list = Napi::Array::New(env);
  for (const Control& control : controls) {
    auto entry = Napi::Object::New(env);
    entry.Set("name", control.name);
    entry.Set("steps", control.steps);
    entry.Set("millibels", control.millibels);
    if (control.has_switch) entry.Set("on", control.on);
    list.Set(list.Length(), entry);
  }
  return list;
}

Direction DirectionOf(const Arguments& arguments) {
  return arguments.Choice(1, "direction", {"capture", "playback"}) == 0 ? kCapture : kPlayback;
}

Napi::Value ReadMixer(const Napi::CallbackInfo& info) {
  const Arguments arguments(info);
  const std::string device = arguments.String(0, "device");
  const Direction direction = DirectionOf(arguments);
  return FetchInBackground(
      info.Env(), [=] { return ReadControls(device, direction); }, ToJs);
}

Napi::Value SetMixerVolume(const Napi::CallbackInfo& info) {
  const Arguments arguments(info);
  const std::string device = arguments.String(0, "device");
  const Direction direction = DirectionOf(arguments);
  const std::string name = arguments.String(2, "control");
  const bool in_steps = arguments.Choice(3, "unit", {"steps", "millibels"}) == 0;
  const auto down = static_cast<long>(arguments.Integer(4, "down", 0, INT32_MAX));

  return RunInBackground(info.Env(), [=] {
    const Mixer mixer(device);
    auto* control = mixer.Find(name, direction.has_volume);
    const Range range = RangeOf(control, in_steps ? direction.steps : direction.gains);
    const long level = range.highest - std::min(down, range.highest - range.lowest);
    // Rounding up keeps a low volume off the lowest step, which is often silence.
    Check(in_steps ? direction.set_steps(control, level) : direction.set_gain(control, level, 1), "transfer");
  });
}

Napi::Value SetMixerSwitch(const Napi::CallbackInfo& info) {
  const Arguments arguments(info);
  const std::string device = arguments.String(0, "device");
  const Direction direction = DirectionOf(arguments);
  const std::string name = arguments.String(2, "control");
  const bool on = arguments.Boolean(3, "on");

  return RunInBackground(info.Env(), [=] {
    const Mixer mixer(device);
    Check(direction.set_switch(mixer.Find(name, direction.has_switch), on ? 1 : 0), "transfer");
  });
}

}  // namespace

void ExportAlsaMixer(Napi::Env env, Napi::Object exports) {
  exports.Set("readMixer", Napi::Function::New<ReadMixer>(env, "readMixer"));
  exports.Set("setMixerVolume", Napi::Function::New<SetMixerVolume>(env, "setMixerVolume"));
  exports.Set("setMixerSwitch", Napi::Function::New<SetMixerSwitch>(env, "setMixerSwitch"));
}

}  // namespace talkburst
