#pragma once

#include <napi.h>
#include <uv.h>

#include <functional>
#include <memory>

#include "system.h"

namespace talkburst {

// Runs `ready` on the event loop whenever a descriptor is readable or in error. Until it is closed, it
// keeps its owner and the process alive. Close it before the descriptor.
class Watch {
 public:
  Watch(Napi::Object owner, Napi::Function notify, int fd, std::function<void(bool error)> ready);
  ~Watch() = default;
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

  // For use within `ready`: they call the JavaScript function.
  void Notify();
  void Deliver(Napi::Value events);
  void CloseAndNotify(const SystemError& error);

  void Close();

 private:
  static void OnPoll(uv_poll_t* poll, int status, int events);
  static void Release(uv_poll_t* poll);

  Napi::Env env_;
  Napi::ObjectReference owner_;
  Napi::FunctionReference notify_;
  std::function<void(bool)> ready_;
  std::unique_ptr<uv_poll_t, decltype(&Release)> poll_{nullptr, Release};
};

}  // namespace talkburst
