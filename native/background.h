#pragma once

#include <napi.h>

#include <functional>
#include <utility>

namespace talkburst {

// Runs `work` on a thread of its own, then `finish` on the event loop, and resolves with what that returns.
// A SystemError from either rejects. Node's own pool has four threads, which a slow disk or bus could fill.
// Only `finish` may hold or touch JavaScript values.
Napi::Promise RunInBackground(Napi::Env env, std::function<void()> work,
                              std::function<Napi::Value(Napi::Env)> finish = nullptr);

// As above, and hands the result of `work` to `finish`.
template <typename Work, typename Finish>
Napi::Promise FetchInBackground(Napi::Env env, Work work, Finish finish) {
  const auto result = std::make_shared<decltype(work())>();
  return RunInBackground(
      env, [result, work = std::move(work)] { *result = work(); },
      [result, finish = std::move(finish)](Napi::Env env) { return finish(env, std::move(*result)); });
}

// Destroys `resource` in the background, or here if no thread can be had, and then resolves.
Napi::Value ReleaseInBackground(Napi::Env env, std::shared_ptr<void> resource);

// Keeps an object from being collected while a copy of this lasts.
inline auto Retain(Napi::Object object) {
  return std::make_shared<Napi::ObjectReference>(Napi::Persistent(object));
}

}  // namespace talkburst
