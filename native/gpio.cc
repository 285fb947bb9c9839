// The GPIO character device, version 2 (Linux 5.10 and later).
#include <fcntl.h>
#include <linux/gpio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <optional>
#include <string_view>

#include "addon.h"
#include "arguments.h"
#include "system.h"
#include "watch.h"

namespace talkburst {
namespace {

constexpr std::string_view kConsumer = "talkburst";
constexpr std::array<uint64_t, 4> kBiasFlags{GPIO_V2_LINE_FLAG_BIAS_PULL_UP, GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN,
                                             GPIO_V2_LINE_FLAG_BIAS_DISABLED, 0};

// Not blocking, in case the path is a serial port or a pipe.
int OpenChip(const std::string& path) {
  return open(path.c_str(), O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
}

void Control(const Descriptor& device, unsigned request, void* data, const char* step) {
  if (ioctl(device.fd(), request, data) < 0) throw SystemError(errno, step);
}

std::string Text(const char* field) { return {field, strnlen(field, GPIO_MAX_NAME_SIZE)}; }

Napi::Value ReadChip(const Napi::CallbackInfo& info) try {
  const Napi::Env env = info.Env();
  const Descriptor device(OpenChip(Arguments(info).String(0, "path")));
  gpiochip_info about{};
  Control(device, GPIO_GET_CHIPINFO_IOCTL, &about, "open");

  auto lines = Napi::Array::New(env, about.lines);
  for (uint32_t offset = 0; offset < about.lines; ++offset) {
    gpio_v2_line_info about_line{};
    about_line.offset = offset;
    Control(device, GPIO_V2_GET_LINEINFO_IOCTL, &about_line, "open");
    auto line = Napi::Object::New(env);
    line.Set("name", Text(about_line.name));
    line.Set("consumer", Text(about_line.consumer));
    lines.Set(offset, line);
  }
  auto chip = Napi::Object::New(env);
  chip.Set("name", Text(about.name));
  chip.Set("label", Text(about.label));
  chip.Set("lines", lines);
  return chip;
} catch (const SystemError& error) {
  throw error.ToJs(info.Env());
}

class GpioInput : public Napi::ObjectWrap<GpioInput> {
 public:
  explicit GpioInput(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const Arguments arguments(info);
    const std::string path = arguments.String(0, "path");
    gpio_v2_line_request request{};
    request.num_lines = 1;
    request.offsets[0] = arguments.Integer(1, "offset", 0, UINT16_MAX);
    request.config.flags =
        kBiasFlags.at(arguments.Choice(2, "bias", {"pull-up", "pull-down", "disabled", "as-is"})) |
        GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING;
    if (arguments.Boolean(3, "activeLow")) request.config.flags |= GPIO_V2_LINE_FLAG_ACTIVE_LOW;
    kConsumer.copy(request.consumer, kConsumer.size());
    const Napi::Function notify = arguments.Function(4, "notify");

    try {
      Control(Descriptor(OpenChip(path)), GPIO_V2_GET_LINE_IOCTL, &request, "configure");
      line_.emplace(request.fd);
      watch_.emplace(Value(), notify, line_->fd(), [this](bool error) { OnEvents(error); });
    } catch (const SystemError& error) {
      throw error.ToJs(info.Env());
    }
  }

  Napi::Value Active(const Napi::CallbackInfo& info) try {
    if (!line_) throw SystemError(EBADF, "transfer");
    gpio_v2_line_values values{};
    values.mask = 1;
    Control(*line_, GPIO_V2_LINE_GET_VALUES_IOCTL, &values, "transfer");
    return Napi::Boolean::New(info.Env(), (values.bits & 1U) != 0);
  } catch (const SystemError& error) {
    throw error.ToJs(info.Env());
  }

  void Close(const Napi::CallbackInfo& /*info*/) {
    watch_->Close();
    line_.reset();
  }

 private:
  void OnEvents(bool error) {
    // The events are only a cue to read the level. libuv has made the descriptor non-blocking.
    std::array<gpio_v2_line_event, 16> events{};
    if (!error && read(line_->fd(), events.data(), sizeof events) > 0) return watch_->Notify();
    if (!error && (errno == EAGAIN || errno == EINTR)) return;
    watch_->CloseAndNotify(SystemError(error ? ENODEV : errno, "transfer"));
    line_.reset();
  }

  std::optional<Descriptor> line_;
  std::optional<Watch> watch_;
};

}  // namespace

void ExportGpio(Napi::Env env, Napi::Object exports) {
  exports.Set("readGpioChip", Napi::Function::New<ReadChip>(env, "readGpioChip"));
  exports.Set("GpioInput", GpioInput::DefineClass(env, "GpioInput",
                                                  {GpioInput::InstanceMethod("active", &GpioInput::Active),
                                                   GpioInput::InstanceMethod("close", &GpioInput::Close)}));
}

}  // namespace talkburst
