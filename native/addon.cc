#include "addon.h"

#include <ctime>

namespace {

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  // The C library would read the time zone from disk later, as OpenSSL checks a certificate's dates.
  tzset();
  talkburst::ExportAlsaCapture(env, exports);
  talkburst::ExportAlsaDevice(env, exports);
  talkburst::ExportAlsaMixer(env, exports);
  talkburst::ExportAlsaPlayback(env, exports);
  talkburst::ExportAmr(env, exports);
  talkburst::ExportDatagram(env, exports);
  talkburst::ExportDscp(env, exports);
  talkburst::ExportEvdev(env, exports);
  talkburst::ExportGpio(env, exports);
  talkburst::ExportSystemChanges(env, exports);
  talkburst::ExportPcsc(env, exports);
  talkburst::ExportSerial(env, exports);
  talkburst::ExportProgram(env, exports);
  talkburst::ExportResampler(env, exports);
  talkburst::ExportSrtp(env, exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(talkburst, Init)
