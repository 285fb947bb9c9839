// A modem's AT port. Node would set a terminal up on the event loop, where a USB device can hold it for
// seconds.
#include <poll.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <memory>

#include "addon.h"
#include "arguments.h"
#include "background.h"
#include "system.h"

namespace talkburst {
namespace {

using Clock = std::chrono::steady_clock;

std::shared_ptr<Descriptor> OpenRaw(const std::string& path) {
  auto port = std::make_shared<Descriptor>(OpenNode(path, Access::kReadWrite));
  // Two programs on one port would read each other's answers.
  if (flock(port->fd(), LOCK_EX | LOCK_NB) < 0) throw SystemError(EBUSY, "open");
  termios settings{};
  if (tcgetattr(port->fd(), &settings) < 0) throw SystemError(errno, "configure");
  cfmakeraw(&settings);
  cfsetspeed(&settings, B115200);
  // Hanging up on close would end the data call of some modems.
  settings.c_cflag = (settings.c_cflag | CLOCAL | CREAD) & ~static_cast<tcflag_t>(HUPCL);
  if (tcsetattr(port->fd(), TCSANOW, &settings) < 0) throw SystemError(errno, "configure");
  return port;
}

bool Await(const Descriptor& port, short event, Clock::time_point deadline) {
  for (pollfd ready{port.fd(), event, 0};;) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()).count();
    const int count = poll(&ready, 1, left > 0 ? static_cast<int>(left) : 0);
    if (count >= 0) return count > 0;
    if (errno != EINTR) throw SystemError(errno, "transfer");
  }
}

std::string Exchange(const Descriptor& port, const std::string& bytes, Clock::time_point deadline) {
  for (size_t at = 0; at < bytes.size();) {
    if (!Await(port, POLLOUT, deadline)) throw SystemError(ETIMEDOUT, "transfer");
    const ssize_t count = write(port.fd(), &bytes[at], bytes.size() - at);
    if (count >= 0) {
      at += static_cast<size_t>(count);
    } else if (errno != EAGAIN && errno != EINTR) {
      throw SystemError(errno, "transfer");
    }
  }
  std::array<char, 4096> part{};
  if (!Await(port, POLLIN, deadline)) return {};
  return {part.data(), port.Read(part.data(), part.size())};
}

class SerialPort : public Napi::ObjectWrap<SerialPort> {
 public:
  explicit SerialPort(const Napi::CallbackInfo& info)
      : ObjectWrap(info), path_(Arguments(info).String(0, "path")) {}

  Napi::Value Open(const Napi::CallbackInfo& info) {
    return FetchInBackground(
        info.Env(), [path = path_] { return OpenRaw(path); },
        [this, kept = Retain(Value())](Napi::Env env, std::shared_ptr<Descriptor> port) {
          port_ = std::move(port);
          return env.Undefined();
        });
  }

  Napi::Value Transfer(const Napi::CallbackInfo& info) {
    const Arguments arguments(info);
    const auto given = arguments.Bytes(0, "bytes");
    const auto deadline = Clock::now() + std::chrono::milliseconds(arguments.Integer(1, "waitMs", 0, 60000));
    if (!port_) throw Napi::Error::New(info.Env(), "the port is not open");
    const std::string bytes(given.Data(), given.Data() + given.ElementLength());
    return FetchInBackground(
        info.Env(), [port = port_, bytes, deadline] { return Exchange(*port, bytes, deadline); },
        [](Napi::Env env, const std::string& read) {
          return Napi::Buffer<char>::Copy(env, read.data(), read.size());
        });
  }

  Napi::Value Close(const Napi::CallbackInfo& info) {
    return ReleaseInBackground(info.Env(), std::move(port_));
  }

 private:
  std::string path_;
  std::shared_ptr<Descriptor> port_;
};

}  // namespace

void ExportSerial(Napi::Env env, Napi::Object exports) {
  exports.Set("SerialPort",
              SerialPort::DefineClass(env, "SerialPort",
                                      {SerialPort::InstanceMethod<&SerialPort::Open>("open"),
                                       SerialPort::InstanceMethod<&SerialPort::Transfer>("transfer"),
                                       SerialPort::InstanceMethod<&SerialPort::Close>("close")}));
}

}  // namespace talkburst
