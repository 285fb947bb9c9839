#include "system.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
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

void Descriptor::Control(unsigned long request, void* data, const char* step) const {
  if (ioctl(fd_, request, data) < 0) throw SystemError(errno, step);
}

size_t Descriptor::Read(void* data, size_t size) const {
  const ssize_t count = read(fd_, data, size);
  if (count > 0) return static_cast<size_t>(count);
  if (count < 0 && (errno == EAGAIN || errno == EINTR)) return 0;
  throw SystemError(count == 0 ? ENODEV : errno, "transfer");
}

int OpenNode(const std::string& path, Access access) {
  return open(path.c_str(),
              (access == Access::kRead ? O_RDONLY : O_RDWR) | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
}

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
