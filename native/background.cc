#include "background.h"

#include <atomic>
#include <optional>
#include <thread>

#include "system.h"
#include "watch.h"

namespace talkburst {
namespace {

// Shared with the thread, which may outlive the Node environment.
struct Outcome {
  Bell done;
  std::optional<SystemError> error;  // published by finished
  std::atomic<bool> finished{false};
};

struct Pending {
  std::shared_ptr<Outcome> outcome;
  std::function<Napi::Value(Napi::Env)> finish;
  std::optional<Watch> watch;
};

void Perform(std::function<void()> work, Outcome& outcome) {
  try {
    work();
  } catch (const SystemError& error) {
    outcome.error = error;
  } catch (const std::exception&) {
    outcome.error = SystemError(ENOMEM, "transfer");
  }
  // What it holds is given back here, and before anyone is told.
  work = nullptr;
  outcome.finished = true;
  outcome.done.Ring();
}

void Settle(Pending& pending, const Napi::Promise::Deferred& deferred) {
  const Napi::Env env = deferred.Env();
  if (pending.watch) pending.watch->Close();
  const auto outcome = std::move(pending.outcome);
  const auto finish = std::exchange(pending.finish, nullptr);
  try {
    if (outcome->error) return deferred.Reject(outcome->error->ToJs(env).Value());
    deferred.Resolve(finish ? finish(env) : env.Undefined());
  } catch (const SystemError& error) {
    deferred.Reject(error.ToJs(env).Value());
  }
}

// Throws if the process is out of descriptors or threads.
Napi::Promise Start(Napi::Env env, std::function<void()> work, std::function<Napi::Value(Napi::Env)> finish) {
  const auto outcome = std::make_shared<Outcome>();
  const auto deferred = Napi::Promise::Deferred::New(env);
  // This function owns it, and the watch keeps the function until it is done.
  const auto pending = std::make_shared<Pending>();
  const auto settle = Napi::Function::New(
      env, [pending, deferred](const Napi::CallbackInfo& /*info*/) { Settle(*pending, deferred); });
  pending->outcome = outcome;
  pending->watch.emplace(settle, settle, outcome->done.fd(), [self = pending.get()](bool /*error*/) {
    if (self->outcome->finished) self->watch->Notify();
  });
  try {
    std::thread([work = std::move(work), outcome]() mutable {
      Perform(std::exchange(work, nullptr), *outcome);
    }).detach();
  } catch (const std::system_error&) {
    pending->watch.reset();
    throw;
  }
  pending->finish = std::move(finish);
  return deferred.Promise();
}

}  // namespace

Napi::Promise RunInBackground(Napi::Env env, std::function<void()> work,
                              std::function<Napi::Value(Napi::Env)> finish) try {
  return Start(env, std::move(work), std::move(finish));
} catch (const std::system_error& error) {
  const auto refusal = Napi::Promise::Deferred::New(env);
  refusal.Reject(SystemError(error.code().value(), "open").ToJs(env).Value());
  return refusal.Promise();
}

Napi::Value ReleaseInBackground(Napi::Env env, std::shared_ptr<void> resource) {
  try {
    if (resource)
      return Start(
          env, [held = std::move(resource)] {}, nullptr);
  } catch (const std::system_error&) {
    // It has been destroyed with the work that held it.
  }
  const auto done = Napi::Promise::Deferred::New(env);
  done.Resolve(env.Undefined());
  return done.Promise();
}

}  // namespace talkburst
