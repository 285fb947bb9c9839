#include "system.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

namespace talkburst {

Napi::Error SystemError::ToJs(Napi::Env env) const {
  auto error = Napi::Error::New(env, code().message());
  error.Set("errno", Napi::Number::New(env, -code().value()));
  error.Set("step", step_);
  return error;
}

Descriptor::Descriptor(int fd) : fd_(fd) {
  if (fd < 0) throw SystemError(errno, "open");
}

Descriptor::~Descriptor() { close(fd_); }

Bell::Bell() : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {}

void Bell::Ring() const { eventfd_write(fd(), 1); }

void Bell::Silence() const {
  eventfd_t rings = 0;
  eventfd_read(fd(), &rings);
}

void Bell::Wait(int ms) const {
  pollfd bell{fd(), POLLIN, 0};
  if (poll(&bell, 1, ms) > 0) Silence();
}

}  // namespace talkburst
