// The kernel's word that the routes or the wall clock have changed. Node would have to poll for either.
#include <linux/netlink.h>
#include <linux/rtnetlink.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <array>
#include <limits>
#include <optional>

#include "addon.h"
#include "arguments.h"
#include "system.h"
#include "watch.h"

namespace talkburst {
namespace {

class SystemChanges : public Napi::ObjectWrap<SystemChanges> {
 public:
  explicit SystemChanges(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const Arguments arguments(info);
    const bool routes = arguments.Choice(0, "subject", {"routes", "clock"}) == 0;
    const Napi::Function notify = arguments.Function(1, "notify");
    try {
      const int fd = routes ? OpenRoutes() : OpenClock();
      watch_.emplace(Value(), notify, fd, [this, fd](bool /*error*/) { OnChange(fd); });
    } catch (const SystemError& error) {
      throw error.ToJs(info.Env());
    }
  }

  void Close(const Napi::CallbackInfo& /*info*/) {
    if (watch_) watch_->Close();
    source_.reset();
  }

 private:
  int OpenRoutes() {
    const int fd =
        source_.emplace(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE)).fd();
    sockaddr_nl groups{};
    groups.nl_family = AF_NETLINK;
    groups.nl_groups =
        RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_IFADDR | RTMGRP_IPV6_ROUTE;
    // An overrun would put the socket in error, and libuv would stop watching. One message says as much as
    // all.
    const int on = 1;
    if (setsockopt(fd, SOL_NETLINK, NETLINK_NO_ENOBUFS, &on, sizeof on) < 0 ||
        bind(fd, reinterpret_cast<const sockaddr*>(&groups), sizeof groups) < 0) {
      throw SystemError(errno, "configure");
    }
    return fd;
  }

  // A timer that never expires, and that the kernel cancels at each step of the clock and at each resume.
  int OpenClock() {
    const int fd = source_.emplace(timerfd_create(CLOCK_REALTIME, TFD_CLOEXEC | TFD_NONBLOCK)).fd();
    itimerspec never{};
    never.it_value.tv_sec = std::numeric_limits<time_t>::max();
    if (timerfd_settime(fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, nullptr) < 0) {
      throw SystemError(errno, "configure");
    }
    return fd;
  }

  // What it says is of no interest. The timer's read fails with ECANCELED, and that arms it again.
  void OnChange(int fd) {
    std::array<char, 64> unread{};
    while (read(fd, unread.data(), unread.size()) > 0) {
    }
    if (watch_) watch_->Notify();
  }

  std::optional<Descriptor> source_;
  std::optional<Watch> watch_;
};

}  // namespace

void ExportSystemChanges(Napi::Env env, Napi::Object exports) {
  exports.Set("SystemChanges",
              SystemChanges::DefineClass(env, "SystemChanges",
                                         {SystemChanges::InstanceMethod("close", &SystemChanges::Close)}));
}

}  // namespace talkburst
