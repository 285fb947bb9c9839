#pragma once

#include <napi.h>
#include <srtp2/srtp.h>

namespace talkburst {

// The calls of libsrtp2 that are used. It is not linked, because it brings NSS with it, which a radio that
// uses no SRTP would pay for in memory.
struct SrtpLibrary {
  using SetPolicy = void (*)(srtp_crypto_policy_t*);

  decltype(&srtp_create) create;
  decltype(&srtp_dealloc) dealloc;
  decltype(&srtp_protect_mki) protect;
  decltype(&srtp_protect_rtcp_mki) protect_rtcp;
  decltype(&srtp_unprotect_mki) unprotect;
  decltype(&srtp_unprotect_rtcp_mki) unprotect_rtcp;
  SetPolicy gcm_256;
  SetPolicy gcm_128;
  SetPolicy cm_80;
  SetPolicy cm_32;
};

// Loads the library and runs its self-tests, once for the process. Throws if either fails.
const SrtpLibrary& LoadSrtp(Napi::Env env);

}  // namespace talkburst
