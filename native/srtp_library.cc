#include "srtp_library.h"

#include <dlfcn.h>

#include <string>

namespace talkburst {
namespace {

template <typename Function>
void Find(Napi::Env env, void* handle, const char* name, Function& function) {
  function = reinterpret_cast<Function>(dlsym(handle, name));
  if (function == nullptr) throw Napi::Error::New(env, std::string("libsrtp2 has no ") + name);
}

SrtpLibrary Open(Napi::Env env) {
  // Never closed: contexts may last as long as the process.
  void* handle = dlopen("libsrtp2.so.1", RTLD_NOW | RTLD_LOCAL);
  // NOLINTNEXTLINE(concurrency-mt-unsafe): glibc and musl keep the text for each thread
  if (handle == nullptr) throw Napi::Error::New(env, dlerror());

  SrtpLibrary library{};
  Find(env, handle, "srtp_create", library.create);
  Find(env, handle, "srtp_dealloc", library.dealloc);
  Find(env, handle, "srtp_protect_mki", library.protect);
  Find(env, handle, "srtp_protect_rtcp_mki", library.protect_rtcp);
  Find(env, handle, "srtp_unprotect_mki", library.unprotect);
  Find(env, handle, "srtp_unprotect_rtcp_mki", library.unprotect_rtcp);
  Find(env, handle, "srtp_crypto_policy_set_aes_gcm_256_16_auth", library.gcm_256);
  Find(env, handle, "srtp_crypto_policy_set_aes_gcm_128_16_auth", library.gcm_128);
  Find(env, handle, "srtp_crypto_policy_set_rtp_default", library.cm_80);
  Find(env, handle, "srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32", library.cm_32);

  decltype(&srtp_init) init = nullptr;
  Find(env, handle, "srtp_init", init);
  const srtp_err_status_t status = init();
  if (status != srtp_err_status_ok) {
    throw Napi::Error::New(env, "libsrtp2 fails its self-test, with status " + std::to_string(status));
  }
  return library;
}

}  // namespace

const SrtpLibrary& LoadSrtp(Napi::Env env) {
  static const SrtpLibrary library = Open(env);
  return library;
}

}  // namespace talkburst
