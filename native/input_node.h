#pragma once

#include <napi.h>

#include <functional>
#include <memory>
#include <optional>

#include "system.h"
#include "watch.h"

namespace talkburst {

// A device that is read on the event loop, but opened and closed in the background: opening a USB key sleeps
// for 50 ms, and closing any waits for the kernel's other readers.
class InputNode {
 public:
  using Opener = std::function<std::shared_ptr<Descriptor>()>;

  // `ready` is as for a Watch. If it throws a SystemError, the node is closed and `notify` is told.
  InputNode(Napi::Object owner, Napi::Function notify, Opener open, std::function<void(Watch&)> ready);

  // Once only.
  Napi::Value Open(Napi::Object owner);
  // Resolves once the kernel has the device back, and never rejects.
  Napi::Value Close();
  // Throws unless it is open.
  [[nodiscard]] const Descriptor& device() const;

 private:
  void OnReady(bool error);

  Napi::Env env_;
  Opener open_;
  std::function<void(Watch&)> ready_;
  bool closed_ = false;
  std::shared_ptr<Descriptor> device_;
  std::optional<Watch> watch_;
};

}  // namespace talkburst
