// The GPIO character device, version 2 (Linux 5.10 and later).
#include <linux/gpio.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <string_view>
#include <vector>

#include "addon.h"
#include "arguments.h"
#include "background.h"
#include "input_node.h"

namespace talkburst {
namespace {

constexpr std::string_view kConsumer = "talkburst";
constexpr std::array<uint64_t, 4> kBiasFlags{GPIO_V2_LINE_FLAG_BIAS_PULL_UP, GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN,
                                             GPIO_V2_LINE_FLAG_BIAS_DISABLED, 0};
// The most that the kernel will queue.
constexpr uint32_t kMostEvents = GPIO_V2_LINES_MAX * 16;

std::string Text(const char* field) { return {field, strnlen(field, GPIO_MAX_NAME_SIZE)}; }

struct Chip {
  gpiochip_info about{};
  std::vector<gpio_v2_line_info> lines;
};

Chip Describe(const std::string& path) {
  const Descriptor device(OpenNode(path, Access::kReadWrite));
  Chip chip;
  device.Control(GPIO_GET_CHIPINFO_IOCTL, &chip.about, "open");
  chip.lines.resize(chip.about.lines);
  for (uint32_t offset = 0; offset < chip.about.lines; ++offset) {
    chip.lines[offset].offset = offset;
    device.Control(GPIO_V2_GET_LINEINFO_IOCTL, &chip.lines[offset], "open");
  }
  return chip;
}

Napi::Value ToJs(Napi::Env env, const Chip& described) {
  auto lines = Napi::Array::New(env);
  for (const auto& about_line : described.lines) {
    auto line = Napi::Object::New(env);
    line.Set("name", Text(about_line.name));
    line.Set("consumer", Text(about_line.consumer));
    lines.Set(lines.Length(), line);
  }
  auto chip = Napi::Object::New(env);
  chip.Set("name", Text(described.about.name));
  chip.Set("label", Text(described.about.label));
  chip.Set("lines", lines);
  return chip;
}

Napi::Value ReadChip(const Napi::CallbackInfo& info) {
  return FetchInBackground(
      info.Env(), [path = Arguments(info).String(0, "path")] { return Describe(path); }, ToJs);
}

uint64_t InputFlags(const Arguments& arguments, size_t bias) {
  return kBiasFlags.at(arguments.Choice(bias, "bias", {"pull-up", "pull-down", "disabled", "as-is"})) |
         GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_EDGE_RISING | GPIO_V2_LINE_FLAG_EDGE_FALLING;
}

// What asks the kernel for the lines of the chip in the first argument.
InputNode::Opener Requester(const Arguments& arguments, gpio_v2_line_request wanted) {
  kConsumer.copy(wanted.consumer, kConsumer.size());
  return [path = arguments.String(0, "path"), wanted] {
    auto request = wanted;
    Descriptor(OpenNode(path, Access::kReadWrite)).Control(GPIO_V2_GET_LINE_IOCTL, &request, "configure");
    return std::make_shared<Descriptor>(request.fd);
  };
}

// `index` is the line's place in its request.
Napi::Value Level(Napi::Env env, const InputNode& lines, unsigned index) try {
  gpio_v2_line_values values{};
  values.mask = 1U << index;
  lines.device().Control(GPIO_V2_LINE_GET_VALUES_IOCTL, &values, "transfer");
  return Napi::Boolean::New(env, (values.bits & values.mask) != 0);
} catch (const SystemError& error) {
  throw error.ToJs(env);
}

class GpioInput : public Napi::ObjectWrap<GpioInput> {
 public:
  explicit GpioInput(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        line_(Value(), Arguments(info).Function(4, "notify"), OpenerOf(Arguments(info)),
              [this](Watch& watch) { OnEvents(watch); }) {}

  Napi::Value Open(const Napi::CallbackInfo& /*info*/) { return line_.Open(Value()); }
  Napi::Value Active(const Napi::CallbackInfo& info) { return Level(info.Env(), line_, 0); }
  Napi::Value Close(const Napi::CallbackInfo& /*info*/) { return line_.Close(); }

 private:
  static InputNode::Opener OpenerOf(const Arguments& arguments) {
    gpio_v2_line_request request{};
    request.num_lines = 1;
    request.offsets[0] = arguments.Integer(1, "offset", 0, UINT16_MAX);
    request.config.flags = InputFlags(arguments, 2);
    if (arguments.Boolean(3, "activeLow")) request.config.flags |= GPIO_V2_LINE_FLAG_ACTIVE_LOW;
    return Requester(arguments, request);
  }

  void OnEvents(Watch& watch) const {
    // The events are only a cue to read the level. libuv has made the descriptor non-blocking.
    std::array<gpio_v2_line_event, 16> events{};
    if (line_.device().Read(events.data(), sizeof events) > 0) watch.Notify();
  }

  InputNode line_;
};

// Two lines in one request, so that their edges share a queue and a numbering.
class GpioPair : public Napi::ObjectWrap<GpioPair> {
 public:
  explicit GpioPair(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        offset_of_a_(Arguments(info).Integer(1, "a", 0, UINT16_MAX)),
        lines_(Value(), Arguments(info).Function(4, "deliver"), OpenerOf(Arguments(info), offset_of_a_),
               [this](Watch& watch) { OnEvents(watch); }) {}

  Napi::Value Open(const Napi::CallbackInfo& /*info*/) { return lines_.Open(Value()); }
  Napi::Value IsHigh(const Napi::CallbackInfo& info) {
    return Level(info.Env(), lines_, static_cast<unsigned>(Arguments(info).Choice(0, "line", {"a", "b"})));
  }
  Napi::Value Close(const Napi::CallbackInfo& /*info*/) { return lines_.Close(); }

 private:
  static InputNode::Opener OpenerOf(const Arguments& arguments, uint32_t offset_of_a) {
    gpio_v2_line_request request{};
    request.num_lines = 2;
    request.offsets[0] = offset_of_a;
    request.offsets[1] = arguments.Integer(2, "b", 0, UINT16_MAX);
    request.config.flags = InputFlags(arguments, 3);
    request.event_buffer_size = kMostEvents;
    return Requester(arguments, request);
  }

  void OnEvents(Watch& watch) const {
    std::vector<gpio_v2_line_event> events(kMostEvents);
    events.resize(lines_.device().Read(events.data(), kMostEvents * sizeof events[0]) / sizeof events[0]);
    if (events.empty()) return;
    // An edge is numbered in its interrupt but queued by its line's own thread, which the other may overtake.
    std::sort(events.begin(), events.end(), [first = events[0].seqno](const auto& one, const auto& other) {
      return static_cast<int32_t>(one.seqno - first) < static_cast<int32_t>(other.seqno - first);
    });
    auto list = Napi::Array::New(Env());
    for (const auto& event : events) {
      auto edge = Napi::Object::New(Env());
      edge.Set("line", event.offset == offset_of_a_ ? "a" : "b");
      edge.Set("high", event.id == GPIO_V2_LINE_EVENT_RISING_EDGE);
      list.Set(list.Length(), edge);
    }
    watch.Deliver(list);
  }

  uint32_t offset_of_a_;
  InputNode lines_;
};

// Many chips keep driving a line that has been given back, so it is turned off first.
class DrivenLine {
 public:
  explicit DrivenLine(std::shared_ptr<Descriptor> line) : line_(std::move(line)) {}
  ~DrivenLine() {
    // One that is gone has nothing to turn off.
    gpio_v2_line_values off{0, 1};
    ioctl(line_->fd(), GPIO_V2_LINE_SET_VALUES_IOCTL, &off);
  }
  DrivenLine(const DrivenLine&) = delete;
  DrivenLine& operator=(const DrivenLine&) = delete;

  void Set(bool on) const {
    gpio_v2_line_values values{on ? 1U : 0U, 1};
    line_->Control(GPIO_V2_LINE_SET_VALUES_IOCTL, &values, "transfer");
  }

 private:
  std::shared_ptr<Descriptor> line_;
};

// All of it is in the background, since the chip may be at the far end of an I2C or USB bus.
class GpioOutput : public Napi::ObjectWrap<GpioOutput> {
 public:
  explicit GpioOutput(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const Arguments arguments(info);
    gpio_v2_line_request request{};
    request.num_lines = 1;
    request.offsets[0] = arguments.Integer(1, "offset", 0, UINT16_MAX);
    // With no value given, the kernel makes the line inactive as it makes it an output.
    request.config.flags = GPIO_V2_LINE_FLAG_OUTPUT;
    if (arguments.Boolean(2, "activeLow")) request.config.flags |= GPIO_V2_LINE_FLAG_ACTIVE_LOW;
    request_ = Requester(arguments, request);
  }

  Napi::Value Open(const Napi::CallbackInfo& info) {
    return FetchInBackground(
        info.Env(), [request = request_] { return std::make_shared<DrivenLine>(request()); },
        [this, owner = Retain(Value())](Napi::Env env, std::shared_ptr<DrivenLine> line) {
          line_ = std::move(line);
          return env.Undefined();
        });
  }

  Napi::Value Set(const Napi::CallbackInfo& info) {
    return RunInBackground(info.Env(), [line = line_, on = Arguments(info).Boolean(0, "on")] {
      if (!line) throw SystemError(EBADF, "transfer");
      line->Set(on);
    });
  }

  Napi::Value Close(const Napi::CallbackInfo& info) {
    return ReleaseInBackground(info.Env(), std::move(line_));
  }

 private:
  InputNode::Opener request_;
  std::shared_ptr<DrivenLine> line_;
};

}  // namespace

void ExportGpio(Napi::Env env, Napi::Object exports) {
  exports.Set("readGpioChip", Napi::Function::New<ReadChip>(env, "readGpioChip"));
  exports.Set("GpioInput", GpioInput::DefineClass(env, "GpioInput",
                                                  {GpioInput::InstanceMethod("open", &GpioInput::Open),
                                                   GpioInput::InstanceMethod("active", &GpioInput::Active),
                                                   GpioInput::InstanceMethod("close", &GpioInput::Close)}));
  exports.Set("GpioPair", GpioPair::DefineClass(env, "GpioPair",
                                                {GpioPair::InstanceMethod("open", &GpioPair::Open),
                                                 GpioPair::InstanceMethod("isHigh", &GpioPair::IsHigh),
                                                 GpioPair::InstanceMethod("close", &GpioPair::Close)}));
  exports.Set("GpioOutput",
              GpioOutput::DefineClass(env, "GpioOutput",
                                      {GpioOutput::InstanceMethod("open", &GpioOutput::Open),
                                       GpioOutput::InstanceMethod("set", &GpioOutput::Set),
                                       GpioOutput::InstanceMethod("close", &GpioOutput::Close)}));
}

}  // namespace talkburst
