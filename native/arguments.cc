#include "arguments.h"

#include <algorithm>
#include <cmath>

namespace talkburst {

void Arguments::Require(bool holds, const char* name, const char* kind) const {
  if (!holds) throw Napi::TypeError::New(info_.Env(), std::string(name) + " must be " + kind);
}

bool Arguments::IsArrayOf(size_t index, napi_typedarray_type type) const {
  return info_[index].IsTypedArray() && info_[index].As<Napi::TypedArray>().TypedArrayType() == type;
}

bool Arguments::Boolean(size_t index, const char* name) const {
  Require(info_[index].IsBoolean(), name, "a boolean");
  return info_[index].As<Napi::Boolean>().Value();
}

unsigned Arguments::Integer(size_t index, const char* name, unsigned lowest, unsigned highest) const {
  Require(info_[index].IsNumber(), name, "a number");
  const double value = info_[index].As<Napi::Number>().DoubleValue();
  if (value != std::floor(value) || value < lowest || value > highest) {
    throw Napi::RangeError::New(info_.Env(), std::string(name) + " must be a whole number from " +
                                                 std::to_string(lowest) + " to " + std::to_string(highest));
  }
  return static_cast<unsigned>(value);
}

std::string Arguments::String(size_t index, const char* name) const {
  Require(info_[index].IsString(), name, "a string");
  std::string value = info_[index].As<Napi::String>().Utf8Value();
  Require(!value.empty() && value.find('\0') == std::string::npos, name, "a non-empty string without NUL");
  return value;
}

size_t Arguments::Choice(size_t index, const char* name, std::initializer_list<const char*> choices) const {
  const std::string value = String(index, name);
  const auto* found = std::find(choices.begin(), choices.end(), value);
  if (found != choices.end()) return static_cast<size_t>(found - choices.begin());
  std::string message = std::string(name) + " must be one of:";
  for (const char* choice : choices) message.append(" ").append(choice);
  throw Napi::RangeError::New(info_.Env(), message);
}

Napi::Function Arguments::Function(size_t index, const char* name) const {
  Require(info_[index].IsFunction(), name, "a function");
  return info_[index].As<Napi::Function>();
}

Napi::Int16Array Arguments::Pcm(size_t index, const char* name) const {
  Require(IsArrayOf(index, napi_int16_array), name, "an Int16Array");
  return info_[index].As<Napi::Int16Array>();
}

Napi::Uint8Array Arguments::Bytes(size_t index, const char* name) const {
  Require(IsArrayOf(index, napi_uint8_array), name, "a Uint8Array");
  return info_[index].As<Napi::Uint8Array>();
}

Napi::Int16Array ToPcm(Napi::Env env, const Samples& samples) {
  auto pcm = Napi::Int16Array::New(env, samples.size());
  std::copy(samples.begin(), samples.end(), pcm.Data());
  return pcm;
}

}  // namespace talkburst
