#include "input_node.h"

#include "background.h"

namespace talkburst {

InputNode::InputNode(Napi::Object owner, Napi::Function notify, Opener open,
                     std::function<void(Watch&)> ready)
    : env_(owner.Env()), open_(std::move(open)), ready_(std::move(ready)) {
  // A reference from here would keep an owner that is never opened, since `notify` may refer to it.
  owner.DefineProperty(Napi::PropertyDescriptor::Value("notify", notify));
}

Napi::Value InputNode::Open(Napi::Object owner) {
  if (!open_) throw Napi::Error::New(env_, "it has been opened before");
  const auto watch = [this, owner = Retain(owner)](Napi::Env env, std::shared_ptr<Descriptor> device) {
    if (closed_) throw SystemError(EBADF, "open");
    watch_.emplace(owner->Value(), owner->Get("notify").As<Napi::Function>(), device->fd(),
                   [this](bool error) { OnReady(error); });
    device_ = std::move(device);
    return env.Undefined();
  };
  return FetchInBackground(env_, std::exchange(open_, nullptr), watch);
}

Napi::Value InputNode::Close() {
  closed_ = true;
  if (watch_) watch_->Close();
  return ReleaseInBackground(env_, std::move(device_));
}

const Descriptor& InputNode::device() const {
  if (!device_) throw SystemError(EBADF, "transfer");
  return *device_;
}

void InputNode::OnReady(bool error) {
  if (!watch_) return;
  try {
    if (error) throw SystemError(ENODEV, "transfer");
    ready_(*watch_);
  } catch (const SystemError& failure) {
    watch_->CloseAndNotify(failure);
    Close();
  }
}

}  // namespace talkburst
