// An input device's event node, /dev/input/eventN.
#include <linux/input.h>

#include <array>
#include <climits>

#include "addon.h"
#include "arguments.h"
#include "input_node.h"

namespace talkburst {
namespace {

// The kernel's bitmaps are arrays of long. That of the keys is the largest.
using Word = unsigned long;
constexpr size_t kWordBits = sizeof(Word) * CHAR_BIT;
using Bitmap = std::array<Word, KEY_CNT / kWordBits + 1>;

InputNode::Opener OpenerOf(const Napi::CallbackInfo& info) {
  return [path = Arguments(info).String(0, "path")] {
    auto device = std::make_shared<Descriptor>(OpenNode(path, Access::kRead));
    int version = 0;
    device->Control(EVIOCGVERSION, &version, "open");
    return device;
  };
}

class EventDevice : public Napi::ObjectWrap<EventDevice> {
 public:
  explicit EventDevice(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        node_(Value(), Arguments(info).Function(1, "deliver"), OpenerOf(info),
              [this](Watch& watch) { OnEvents(watch); }) {}

  Napi::Value Open(const Napi::CallbackInfo& /*info*/) { return node_.Open(Value()); }

  Napi::Value Has(const Napi::CallbackInfo& info) {
    const Arguments arguments(info);
    const unsigned type = arguments.Integer(0, "type", EV_KEY, EV_REL);
    return Bit(EVIOCGBIT(type, sizeof(Bitmap)), arguments.Integer(1, "code", 0, KEY_MAX));
  }

  Napi::Value IsDown(const Napi::CallbackInfo& info) {
    return Bit(EVIOCGKEY(sizeof(Bitmap)), Arguments(info).Integer(0, "code", 0, KEY_MAX));
  }

  Napi::Value Close(const Napi::CallbackInfo& /*info*/) { return node_.Close(); }

 private:
  Napi::Value Bit(Word request, unsigned code) try {
    Bitmap bits{};
    node_.device().Control(request, bits.data(), "transfer");
    return Napi::Boolean::New(Env(), ((bits.at(code / kWordBits) >> (code % kWordBits)) & 1U) != 0);
  } catch (const SystemError& error) {
    throw error.ToJs(Env());
  }

  void OnEvents(Watch& watch) {
    std::array<input_event, 256> events{};
    const size_t count = node_.device().Read(events.data(), sizeof events) / sizeof(input_event);
    auto list = Napi::Array::New(Env(), count);
    for (uint32_t i = 0; i < count; ++i) {
      auto event = Napi::Object::New(Env());
      event.Set("type", events.at(i).type);
      event.Set("code", events.at(i).code);
      event.Set("value", events.at(i).value);
      list.Set(i, event);
    }
    if (count > 0) watch.Deliver(list);
  }

  InputNode node_;
};

}  // namespace

void ExportEvdev(Napi::Env env, Napi::Object exports) {
  exports.Set("EventDevice",
              EventDevice::DefineClass(env, "EventDevice",
                                       {EventDevice::InstanceMethod("open", &EventDevice::Open),
                                        EventDevice::InstanceMethod("has", &EventDevice::Has),
                                        EventDevice::InstanceMethod("isDown", &EventDevice::IsDown),
                                        EventDevice::InstanceMethod("close", &EventDevice::Close)}));
}

}  // namespace talkburst
