// A card in a PC/SC reader. pcsc-lite is loaded at first use, so only a radio with a reader needs it.
#include <dlfcn.h>

#include <array>
#include <memory>
#include <vector>

#include "addon.h"
#include "arguments.h"
#include "background.h"
#include "system.h"

namespace talkburst {
namespace {

// The types and numbers of PC/SC part 5, as pcsc-lite has them on Linux.
using Handle = long;
using Word = unsigned long;
using Bytes = std::vector<unsigned char>;

struct Protocol {
  Word protocol;
  Word size;
};

constexpr Word kSystemScope = 2;
constexpr Word kExclusive = 1;
constexpr Word kT0OrT1 = 3;
constexpr Word kLeaveCard = 0;
constexpr size_t kLongestResponse = 258;

void Check(long result, const char* step) {
  switch (static_cast<uint32_t>(result)) {
    case 0:
      return;
    case 0x8010001D:  // no service
    case 0x8010001E:  // service stopped
      throw SystemError(ECONNREFUSED, step);
    case 0x80100009:  // unknown reader
    case 0x80100017:  // reader unavailable
    case 0x8010002E:  // no readers
      throw SystemError(ENODEV, step);
    case 0x8010000C:  // no card
    case 0x80100069:  // card removed
      throw SystemError(ENXIO, step);
    case 0x8010000B:  // sharing violation
      throw SystemError(EBUSY, step);
    case 0x8010006A:  // security violation
      throw SystemError(EACCES, step);
    default:
      throw SystemError(EIO, step);
  }
}

template <typename... Parameters>
long Call(const char* name, Parameters... parameters) {
  // Never closed: a card may last as long as the process.
  // NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables): dlsym takes no const handle
  static void* const library = dlopen("libpcsclite.so.1", RTLD_NOW | RTLD_LOCAL);
  void* function = library == nullptr ? nullptr : dlsym(library, name);
  if (function == nullptr) throw SystemError(ENOENT, "open");
  return reinterpret_cast<long (*)(Parameters...)>(function)(parameters...);
}

class Context {
 public:
  Context() { Check(Call("SCardEstablishContext", kSystemScope, kNone, kNone, &handle_), "open"); }
  // This lets go of its card too.
  ~Context() {
    try {
      if (card_ != 0) Call("SCardDisconnect", card_, kLeaveCard);
      Call("SCardReleaseContext", handle_);
    } catch (const SystemError&) {  // NOLINT(bugprone-empty-catch): the library that made it has these too
    }
  }
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  // Each name ends with a NUL.
  [[nodiscard]] std::string Readers() const {
    std::array<char, 4096> names{};
    Word size = names.size();
    Check(Call("SCardListReaders", handle_, kNone, names.data(), &size), "open");
    return {names.data(), std::min<size_t>(size, names.size())};
  }

  void Connect(const std::string& reader) {
    Check(Call("SCardConnect", handle_, reader.c_str(), kExclusive, kT0OrT1, &card_, &protocol_.protocol),
          "open");
  }

  [[nodiscard]] Bytes Transmit(const Bytes& command) const {
    Bytes response(kLongestResponse);
    Word size = response.size();
    Check(Call("SCardTransmit", card_, &protocol_, command.data(), Word{command.size()}, kNone,
               response.data(), &size),
          "transfer");
    response.resize(std::min<size_t>(size, kLongestResponse));
    return response;
  }

 private:
  static constexpr const void* kNone = nullptr;
  Handle handle_ = 0;
  Handle card_ = 0;
  Protocol protocol_{0, sizeof(Protocol)};
};

class SmartCard : public Napi::ObjectWrap<SmartCard> {
 public:
  explicit SmartCard(const Napi::CallbackInfo& info)
      : ObjectWrap(info), reader_(Arguments(info).String(0, "reader")) {}

  Napi::Value Open(const Napi::CallbackInfo& info) {
    const auto connect = [reader = reader_] {
      auto context = std::make_shared<Context>();
      context->Connect(reader);
      return context;
    };
    return FetchInBackground(info.Env(), connect,
                             [this, kept = Retain(Value())](Napi::Env env, std::shared_ptr<Context> context) {
                               context_ = std::move(context);
                               return env.Undefined();
                             });
  }

  Napi::Value Transmit(const Napi::CallbackInfo& info) {
    const auto given = Arguments(info).Bytes(0, "command");
    if (!context_) throw Napi::Error::New(info.Env(), "the card is not open");
    const Bytes command(given.Data(), given.Data() + given.ElementLength());
    return FetchInBackground(
        info.Env(), [context = context_, command] { return context->Transmit(command); },
        [](Napi::Env env, const Bytes& read) {
          return Napi::Buffer<unsigned char>::Copy(env, read.data(), read.size());
        });
  }

  Napi::Value Close(const Napi::CallbackInfo& info) {
    return ReleaseInBackground(info.Env(), std::move(context_));
  }

 private:
  std::string reader_;
  std::shared_ptr<Context> context_;
};

Napi::Value ListCardReaders(const Napi::CallbackInfo& info) {
  return FetchInBackground(
      info.Env(), [] { return Context().Readers(); },
      [](Napi::Env env, const std::string& names) { return Napi::String::New(env, names); });
}

}  // namespace

void ExportPcsc(Napi::Env env, Napi::Object exports) {
  exports.Set("listCardReaders", Napi::Function::New<ListCardReaders>(env, "listCardReaders"));
  exports.Set("SmartCard",
              SmartCard::DefineClass(env, "SmartCard",
                                     {SmartCard::InstanceMethod<&SmartCard::Open>("open"),
                                      SmartCard::InstanceMethod<&SmartCard::Transmit>("transmit"),
                                      SmartCard::InstanceMethod<&SmartCard::Close>("close")}));
}

}  // namespace talkburst
