#pragma once

#include <napi.h>

#include <string>
#include <system_error>

namespace talkburst {

// A failed system or ALSA call, and the step it belonged to: "open", "configure" or "transfer".
class SystemError : public std::system_error {
 public:
  SystemError(int number, const char* step) : system_error(number, std::generic_category()), step_(step) {}

  [[nodiscard]] Napi::Error ToJs(Napi::Env env) const;

 private:
  const char* step_;
};

// Owns a file descriptor.
class Descriptor {
 public:
  // Takes the result of the call that made it, and throws that call's error.
  explicit Descriptor(int fd);
  ~Descriptor();
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  // An ioctl, whose failure is thrown as one of `step`.
  void Control(unsigned long request, void* data, const char* step) const;
  // The bytes read without waiting, which may be none. Throws once the device is gone.
  size_t Read(void* data, size_t size) const;
  [[nodiscard]] int fd() const { return fd_; }

 private:
  int fd_;
};

enum class Access : bool { kRead, kReadWrite };

// Opens a device node for a Descriptor. Not blocking, in case the path is a serial port or a pipe.
int OpenNode(const std::string& path, Access access);

// Wakes another thread through poll, without a lock that a real-time thread could be left waiting on.
class Bell {
 public:
  Bell();

  void Ring() const;
  void Silence() const;
  // Returns once it has been rung, or after `ms`; a negative time is for ever.
  void Wait(int ms) const;
  [[nodiscard]] int fd() const { return event_.fd(); }

 private:
  Descriptor event_;
};

}  // namespace talkburst
