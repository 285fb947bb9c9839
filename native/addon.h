#pragma once

#include <napi.h>

// Each adds its part of the surface that src/device/native.d.ts declares.
namespace talkburst {

void ExportAlsaCapture(Napi::Env env, Napi::Object exports);
void ExportAlsaDevice(Napi::Env env, Napi::Object exports);
void ExportAlsaMixer(Napi::Env env, Napi::Object exports);
void ExportAlsaPlayback(Napi::Env env, Napi::Object exports);
void ExportAmr(Napi::Env env, Napi::Object exports);
void ExportDatagram(Napi::Env env, Napi::Object exports);
void ExportDscp(Napi::Env env, Napi::Object exports);
void ExportEvdev(Napi::Env env, Napi::Object exports);
void ExportGpio(Napi::Env env, Napi::Object exports);
void ExportSystemChanges(Napi::Env env, Napi::Object exports);
void ExportPcsc(Napi::Env env, Napi::Object exports);
void ExportSerial(Napi::Env env, Napi::Object exports);
void ExportProgram(Napi::Env env, Napi::Object exports);
void ExportResampler(Napi::Env env, Napi::Object exports);
void ExportSrtp(Napi::Env env, Napi::Object exports);

}  // namespace talkburst
