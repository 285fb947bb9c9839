// Node has no Unix datagram sockets, and systemd listens on one.
#include <sys/socket.h>
#include <sys/un.h>

#include <cstddef>

#include "addon.h"
#include "arguments.h"
#include "system.h"

namespace talkburst {
namespace {

void SendDatagram(const Napi::CallbackInfo& info) try {
  const Arguments arguments(info);
  const std::string path = arguments.String(0, "path");
  const std::string text = arguments.String(1, "text");

  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  if (path.size() > sizeof address.sun_path) throw SystemError(ENAMETOOLONG, "open");
  path.copy(address.sun_path, path.size());
  if (path.front() == '@') address.sun_path[0] = '\0';
  // An abstract name is exactly as long as this says, so no terminator is counted.
  const auto length = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size());

  const Descriptor sender(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  const auto* to = reinterpret_cast<const sockaddr*>(&address);
  if (sendto(sender.fd(), text.data(), text.size(), MSG_NOSIGNAL, to, length) < 0) {
    throw SystemError(errno, "transfer");
  }
} catch (const SystemError& error) {
  throw error.ToJs(info.Env());
}

}  // namespace

void ExportDatagram(Napi::Env env, Napi::Object exports) {
  exports.Set("sendDatagram", Napi::Function::New<SendDatagram>(env, "sendDatagram"));
}

}  // namespace talkburst
