#include "addon.h"

namespace {

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  talkburst::ExportAmr(env, exports);
  talkburst::ExportResampler(env, exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(talkburst, Init)
