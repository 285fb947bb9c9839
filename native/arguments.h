#pragma once

#include <napi.h>

#include <string>

#include "samples.h"

namespace talkburst {

// Checked access to a call's arguments. A wrong one throws a TypeError or RangeError that names it.
class Arguments {
 public:
  explicit Arguments(const Napi::CallbackInfo& info) : info_(info) {}

  bool Boolean(size_t index, const char* name) const;
  unsigned Integer(size_t index, const char* name, unsigned lowest, unsigned highest) const;
  // Not empty and without NUL, so it means the same to a C library.
  std::string String(size_t index, const char* name) const;
  // The position of the argument among `choices`.
  size_t Choice(size_t index, const char* name, std::initializer_list<const char*> choices) const;
  Napi::Function Function(size_t index, const char* name) const;
  Napi::Int16Array Pcm(size_t index, const char* name) const;
  Napi::Uint8Array Bytes(size_t index, const char* name) const;

 private:
  void Require(bool holds, const char* name, const char* kind) const;
  [[nodiscard]] bool IsArrayOf(size_t index, napi_typedarray_type type) const;

  const Napi::CallbackInfo& info_;
};

Napi::Int16Array ToPcm(Napi::Env env, const Samples& samples);

}  // namespace talkburst
