#include "watch.h"

namespace talkburst {

Watch::Watch(Napi::Object owner, Napi::Function notify, int fd, std::function<void(bool)> ready)
    : env_(owner.Env()),
      owner_(Napi::Persistent(owner)),
      notify_(Napi::Persistent(notify)),
      ready_(std::move(ready)) {
  uv_loop_t* loop = nullptr;
  if (napi_get_uv_event_loop(env_, &loop) != napi_ok) throw Napi::Error::New(env_);
  auto poll = std::make_unique<uv_poll_t>();
  if (const int error = uv_poll_init(loop, poll.get(), fd); error < 0) throw SystemError(-error, "open");
  poll_.reset(poll.release());
  poll_->data = this;
  if (const int error = uv_poll_start(poll_.get(), UV_READABLE, OnPoll); error < 0) {
    throw SystemError(-error, "open");
  }
}

// libuv needs the handle until a later turn of the loop.
void Watch::Release(uv_poll_t* poll) {
  uv_close(reinterpret_cast<uv_handle_t*>(poll), [](uv_handle_t* handle) {
    std::default_delete<uv_poll_t>()(reinterpret_cast<uv_poll_t*>(handle));
  });
}

void Watch::Close() {
  poll_.reset();
  notify_.Reset();
  owner_.Reset();
}

void Watch::OnPoll(uv_poll_t* poll, int status, int /*events*/) {
  auto& self = *static_cast<Watch*>(poll->data);
  const Napi::Env env = self.env_;
  const Napi::HandleScope scope(env);
  // This handle keeps the owner from being collected if the callback closes the watch.
  [[maybe_unused]] const Napi::Object owner = self.owner_.Value();
  try {
    self.ready_(status < 0);
  } catch (const Napi::Error& error) {
    // No JavaScript is below us to catch it, so it goes where a throw from a timer would.
    napi_fatal_exception(env, error.Value());
  }
}

void Watch::Notify() {
  if (poll_) notify_.Value().MakeCallback(owner_.Value(), {});
}

void Watch::Deliver(Napi::Value events) {
  if (poll_) notify_.Value().MakeCallback(owner_.Value(), {env_.Undefined(), events});
}

void Watch::CloseAndNotify(const SystemError& error) {
  if (!poll_) return;
  const Napi::Function notify = notify_.Value();
  const Napi::Object owner = owner_.Value();
  Close();
  notify.MakeCallback(owner, {error.ToJs(env_).Value()});
}

}  // namespace talkburst
