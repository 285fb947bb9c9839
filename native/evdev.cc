// An input device's event node, /dev/input/eventN.
#include <linux/input.h>

#include <array>
#include <climits>
#include <optional>

#include "addon.h"
#include "arguments.h"
#include "system.h"
#include "watch.h"

namespace talkburst {
namespace {

// The kernel's bitmaps are arrays of long. That of the keys is the largest.
using Word = unsigned long;
constexpr size_t kWordBits = sizeof(Word) * CHAR_BIT;
using Bitmap = std::array<Word, KEY_CNT / kWordBits + 1>;

class EventDevice : public Napi::ObjectWrap<EventDevice> {
 public:
  explicit EventDevice(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const Arguments arguments(info);
    const std::string path = arguments.String(0, "path");
    const Napi::Function deliver = arguments.Function(1, "deliver");
    try {
      device_.emplace(OpenNode(path, Access::kRead));
      int version = 0;
      device_->Control(EVIOCGVERSION, &version, "open");
      watch_.emplace(Value(), deliver, device_->fd(), [this](bool error) { OnEvents(error); });
    } catch (const SystemError& error) {
      throw error.ToJs(info.Env());
    }
  }

  Napi::Value Has(const Napi::CallbackInfo& info) {
    const Arguments arguments(info);
    const unsigned type = arguments.Integer(0, "type", EV_KEY, EV_REL);
    return Bit(EVIOCGBIT(type, sizeof(Bitmap)), arguments.Integer(1, "code", 0, KEY_MAX));
  }

  Napi::Value IsDown(const Napi::CallbackInfo& info) {
    return Bit(EVIOCGKEY(sizeof(Bitmap)), Arguments(info).Integer(0, "code", 0, KEY_MAX));
  }

  void Close(const Napi::CallbackInfo& /*info*/) {
    watch_->Close();
    device_.reset();
  }

 private:
  Napi::Value Bit(Word request, unsigned code) try {
    if (!device_) throw SystemError(EBADF, "transfer");
    Bitmap bits{};
    device_->Control(request, bits.data(), "transfer");
    return Napi::Boolean::New(Env(), ((bits.at(code / kWordBits) >> (code % kWordBits)) & 1U) != 0);
  } catch (const SystemError& error) {
    throw error.ToJs(Env());
  }

  void OnEvents(bool error) try {
    if (error) throw SystemError(ENODEV, "transfer");
    std::array<input_event, 256> events{};
    const size_t count = device_->Read(events.data(), sizeof events) / sizeof(input_event);
    auto list = Napi::Array::New(Env(), count);
    for (uint32_t i = 0; i < count; ++i) {
      auto event = Napi::Object::New(Env());
      event.Set("type", events.at(i).type);
      event.Set("code", events.at(i).code);
      event.Set("value", events.at(i).value);
      list.Set(i, event);
    }
    if (count > 0) watch_->Deliver(list);
  } catch (const SystemError& failure) {
    watch_->CloseAndNotify(failure);
    device_.reset();
  }

  std::optional<Descriptor> device_;
  std::optional<Watch> watch_;
};

}  // namespace

void ExportEvdev(Napi::Env env, Napi::Object exports) {
  exports.Set("EventDevice",
              EventDevice::DefineClass(env, "EventDevice",
                                       {EventDevice::InstanceMethod("has", &EventDevice::Has),
                                        EventDevice::InstanceMethod("isDown", &EventDevice::IsDown),
                                        EventDevice::InstanceMethod("close", &EventDevice::Close)}));
}

}  // namespace talkburst
