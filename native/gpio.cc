// The GPIO character device, version 2 (Linux 5.10 and later).
#include <linux/gpio.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>
#include <string_view>
#include <vector>

#include "addon.h"
#include "arguments.h"
#include "system.h"
#include "watch.h"

namespace talkburst {
namespace {

constexpr std::string_view kConsumer = "talkburst";
constexpr std::array<uint64_t, 4> kBiasFlags{GPIO_V2_LINE_FLAG_BIAS_PULL_UP, GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN,
                                             GPIO_V2_LINE_FLAG_BIAS_DISABLED, 0};
// The most that the kernel will queue.
constexpr uint32_t kMostEvents = GPIO_V2_LINES_MAX * 16;

std::string Text(const char* field) { return {field, strnlen(field, GPIO_MAX_NAME_SIZE)}; }

Napi::Value ReadChip(const Napi::CallbackInfo& info) try {
  const Napi::Env env = info.Env();
  const Descriptor device(OpenNode(Arguments(info).String(0, "path"), Access::kReadWrite));
  gpiochip_info about{};
  device.Control(GPIO_GET_CHIPINFO_IOCTL, &about, "open");

  auto lines = Napi::Array::New(env, about.lines);
  for (uint32_t offset = 0; offset < about.lines; ++offset) {
    gpio_v2_line_info about_line{};
    about_line.offset = offset;
    device.Control(GPIO_V2_GET_LINEINFO_IOCTL, &about_line, "open");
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

uint64_t InputFlags(const Arguments& arguments, size_t bias) {
  return kBiasFlags.at(arguments.Choice(bias, "bias", {"pull-up", "pull-down", "disabled", "as-is"})) |
         GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING;
}

// Returns the descriptor of the lines.
int Request(const std::string& path, gpio_v2_line_request& request) {
  kConsumer.copy(request.consumer, kConsumer.size());
  Descriptor(OpenNode(path, Access::kReadWrite)).Control(GPIO_V2_GET_LINE_IOCTL, &request, "configure");
  return request.fd;
}

// `index` is the line's place in its request.
Napi::Value Level(Napi::Env env, const std::optional<Descriptor>& lines, unsigned index) try {
  if (!lines) throw SystemError(EBADF, "transfer");
  gpio_v2_line_values values{};
  values.mask = 1U << index;
  lines->Control(GPIO_V2_LINE_GET_VALUES_IOCTL, &values, "transfer");
  return Napi::Boolean::New(env, (values.bits & values.mask) != 0);
} catch (const SystemError& error) {
  throw error.ToJs(env);
}

class GpioInput : public Napi::ObjectWrap<GpioInput> {
 public:
  explicit GpioInput(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const Arguments arguments(info);
    const std::string path = arguments.String(0, "path");
    gpio_v2_line_request request{};
    request.num_lines = 1;
    request.offsets[0] = arguments.Integer(1, "offset", 0, UINT16_MAX);
    request.config.flags = InputFlags(arguments, 2);
    if (arguments.Boolean(3, "activeLow")) request.config.flags |= GPIO_V2_LINE_FLAG_ACTIVE_LOW;
    const Napi::Function notify = arguments.Function(4, "notify");

    try {
      line_.emplace(Request(path, request));
      watch_.emplace(Value(), notify, line_->fd(), [this](bool error) { OnEvents(error); });
    } catch (const SystemError& error) {
      throw error.ToJs(info.Env());
    }
  }

  Napi::Value Active(const Napi::CallbackInfo& info) { return Level(info.Env(), line_, 0); }

  void Close(const Napi::CallbackInfo& /*info*/) {
    watch_->Close();
    line_.reset();
  }

 private:
  void OnEvents(bool error) try {
    if (error) throw SystemError(ENODEV, "transfer");
    // The events are only a cue to read the level. libuv has made the descriptor non-blocking.
    std::array<gpio_v2_line_event, 16> events{};
    if (line_->Read(events.data(), sizeof events) > 0) watch_->Notify();
  } catch (const SystemError& failure) {
    watch_->CloseAndNotify(failure);
    line_.reset();
  }

  std::optional<Descriptor> line_;
  std::optional<Watch> watch_;
};

// Two lines in one request, so that their edges share a queue and a numbering.
class GpioPair : public Napi::ObjectWrap<GpioPair> {
 public:
  explicit GpioPair(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const Arguments arguments(info);
    const std::string path = arguments.String(0, "path");
    gpio_v2_line_request request{};
    request.num_lines = 2;
    request.offsets[0] = arguments.Integer(1, "a", 0, UINT16_MAX);
    request.offsets[1] = arguments.Integer(2, "b", 0, UINT16_MAX);
    request.config.flags = InputFlags(arguments, 3);
    request.event_buffer_size = kMostEvents;
    const Napi::Function deliver = arguments.Function(4, "deliver");

    try {
      lines_.emplace(Request(path, request));
      watch_.emplace(Value(), deliver, lines_->fd(),
                     [this, a = request.offsets[0]](bool error) { OnEvents(error, a); });
    } catch (const SystemError& error) {
      throw error.ToJs(info.Env());
    }
  }

  Napi::Value IsHigh(const Napi::CallbackInfo& info) {
    return Level(info.Env(), lines_, static_cast<unsigned>(Arguments(info).Choice(0, "line", {"a", "b"})));
  }

  void Close(const Napi::CallbackInfo& /*info*/) {
    watch_->Close();
    lines_.reset();
  }

 private:
  void OnEvents(bool error, uint32_t offset_of_a) try {
    if (error) throw SystemError(ENODEV, "transfer");
    std::vector<gpio_v2_line_event> events(kMostEvents);
    events.resize(lines_->Read(events.data(), kMostEvents * sizeof events[0]) / sizeof events[0]);
    if (events.empty()) return;
    // An edge is numbered in its interrupt but queued by its line's own thread, which the other may overtake.
    std::sort(events.begin(), events.end(), [first = events[0].seqno](const auto& one, const auto& other) {
      return static_cast<int32_t>(one.seqno - first) < static_cast<int32_t>(other.seqno - first);
    });
    auto list = Napi::Array::New(Env());
    for (const auto& event : events) {
      auto edge = Napi::Object::New(Env());
      edge.Set("line", event.offset == offset_of_a ? "a" : "b");
      edge.Set("high", event.id == GPIO_V2_LINE_EVENT_RISING_EDGE);
      list.Set(list.Length(), edge);
    }
    watch_->Deliver(list);
  } catch (const SystemError& failure) {
    watch_->CloseAndNotify(failure);
    lines_.reset();
  }

  std::optional<Descriptor> lines_;
  std::optional<Watch> watch_;
};

class GpioOutput : public Napi::ObjectWrap<GpioOutput> {
 public:
  explicit GpioOutput(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const Arguments arguments(info);
    const std::string path = arguments.String(0, "path");
    gpio_v2_line_request request{};
    request.num_lines = 1;
    request.offsets[0] = arguments.Integer(1, "offset", 0, UINT16_MAX);
    // With no value given, the kernel makes the line inactive as it makes it an output.
    request.config.flags = GPIO_V2_LINE_FLAG_OUTPUT;
    if (arguments.Boolean(2, "activeLow")) request.config.flags |= GPIO_V2_LINE_FLAG_ACTIVE_LOW;
    try {
      line_.emplace(Request(path, request));
    } catch (const SystemError& error) {
      throw error.ToJs(info.Env());
    }
  }

  ~GpioOutput() override { Release(); }
  GpioOutput(const GpioOutput&) = delete;
  GpioOutput& operator=(const GpioOutput&) = delete;

  void Set(const Napi::CallbackInfo& info) try {
    gpio_v2_line_values values{};
    values.mask = 1;
    values.bits = Arguments(info).Boolean(0, "on") ? 1 : 0;
    if (!line_) throw SystemError(EBADF, "transfer");
    line_->Control(GPIO_V2_LINE_SET_VALUES_IOCTL, &values, "transfer");
  } catch (const SystemError& error) {
    throw error.ToJs(info.Env());
  }

  void Close(const Napi::CallbackInfo& /*info*/) { Release(); }

 private:
  // Many chips keep driving a line that has been given back. One that is gone has nothing to turn off.
  void Release() {
    gpio_v2_line_values off{};
    off.mask = 1;
    if (line_) ioctl(line_->fd(), GPIO_V2_LINE_SET_VALUES_IOCTL, &off);
    line_.reset();
  }

  std::optional<Descriptor> line_;
};

}  // namespace

void ExportGpio(Napi::Env env, Napi::Object exports) {
  exports.Set("readGpioChip", Napi::Function::New<ReadChip>(env, "readGpioChip"));
  exports.Set("GpioInput", GpioInput::DefineClass(env, "GpioInput",
                                                  {GpioInput::InstanceMethod("active", &GpioInput::Active),
                                                   GpioInput::InstanceMethod("close", &GpioInput::Close)}));
  exports.Set("GpioPair", GpioPair::DefineClass(env, "GpioPair",
                                                {GpioPair::InstanceMethod("isHigh", &GpioPair::IsHigh),
                                                 GpioPair::InstanceMethod("close", &GpioPair::Close)}));
  exports.Set("GpioOutput",
              GpioOutput::DefineClass(env, "GpioOutput",
                                      {GpioOutput::InstanceMethod("set", &GpioOutput::Set),
                                       GpioOutput::InstanceMethod("close", &GpioOutput::Close)}));
}

}  // namespace talkburst
