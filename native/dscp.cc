// Node cannot set a socket's traffic class.
#include <netinet/in.h>
#include <sys/socket.h>

#include <climits>

#include "addon.h"
#include "arguments.h"
#include "system.h"

namespace talkburst {
namespace {

constexpr unsigned kHighestDscp = 63;
constexpr unsigned kEcnBits = 2;

void Check(int result) {
  if (result < 0) throw SystemError(errno, "configure");
}

void SetDscp(const Napi::CallbackInfo& info) try {
  const Arguments arguments(info);
  const auto fd = static_cast<int>(arguments.Integer(0, "descriptor", 0, INT_MAX));
  const auto field = static_cast<int>(arguments.Integer(1, "dscp", 0, kHighestDscp) << kEcnBits);

  int family = 0;
  socklen_t size = sizeof family;
  Check(getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &size));
  if (family == AF_INET6) Check(setsockopt(fd, IPPROTO_IPV6, IPV6_TCLASS, &field, sizeof field));
  // An IPv6 socket uses this one too, for its IPv4 peers.
  Check(setsockopt(fd, IPPROTO_IP, IP_TOS, &field, sizeof field));
} catch (const SystemError& error) {
  throw error.ToJs(info.Env());
}

}  // namespace

void ExportDscp(Napi::Env env, Napi::Object exports) {
  exports.Set("setDscp", Napi::Function::New<SetDscp>(env, "setDscp"));
}

}  // namespace talkburst
