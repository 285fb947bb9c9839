// SRTP and SRTCP (RFC 3711, RFC 7714) through libsrtp2.
#include <algorithm>
#include <array>
#include <memory>

#include "addon.h"
#include "arguments.h"
#include "srtp_library.h"

namespace talkburst {
namespace {

constexpr size_t kRtpHeader = 12;
constexpr size_t kRtcpHeader = 8;
constexpr size_t kRtcpIndex = 4;
constexpr size_t kLargestPacket = 8192;
// 20 s of single frames, which outlasts any stall that the jitter buffer does.
constexpr unsigned kReplayWindow = 1024;

using Session = std::unique_ptr<srtp_ctx_t, decltype(&srtp_dealloc)>;

// Room for a packet and its trailer, aligned as libsrtp2 needs.
struct alignas(8) Workspace {
  std::array<uint8_t, kLargestPacket + SRTP_MAX_TRAILER_LEN + kRtcpIndex> bytes;
};

void SetSuite(const SrtpLibrary& library, const Arguments& arguments, srtp_policy_t& policy) {
  const size_t suite = arguments.Choice(
      0, "suite",
      {"AEAD_AES_256_GCM", "AEAD_AES_128_GCM", "AES_CM_128_HMAC_SHA1_80", "AES_CM_128_HMAC_SHA1_32"});
  // SRTCP never has the short tag (RFC 4568 6.2.2).
  const std::array rtp{library.gcm_256, library.gcm_128, library.cm_80, library.cm_32};
  const std::array rtcp{library.gcm_256, library.gcm_128, library.cm_80, library.cm_80};
  rtp.at(suite)(&policy.rtp);
  rtcp.at(suite)(&policy.rtcp);
}

// One direction of one media line, for any SSRC.
class SrtpContext : public Napi::ObjectWrap<SrtpContext> {
 public:
  explicit SrtpContext(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        library_(LoadSrtp(info.Env())),
        sends_(Arguments(info).Choice(1, "direction", {"send", "receive"}) == 0),
        mki_bytes_(Arguments(info).Integer(3, "mkiBytes", 0, SRTP_MAX_MKI_LEN)),
        rtp_(nullptr, library_.dealloc),
        rtcp_(nullptr, library_.dealloc) {
    const Arguments arguments(info);
    srtp_policy_t policy{};
    SetSuite(library_, arguments, policy);
    auto material = arguments.Bytes(2, "keys");
    const auto key_bytes = static_cast<size_t>(policy.rtp.cipher_key_len);
    const size_t stride = key_bytes + mki_bytes_;
    const size_t count = material.ElementLength() / stride;
    const size_t most = mki_bytes_ == 0 ? 1 : SRTP_MAX_NUM_MASTER_KEYS;
    if (count == 0 || count > most || count * stride != material.ElementLength()) {
      throw Napi::RangeError::New(info.Env(), "keys must hold 1 to " + std::to_string(most) + " times " +
                                                  std::to_string(stride) + " bytes");
    }

    std::array<srtp_master_key_t, SRTP_MAX_NUM_MASTER_KEYS> keys{};
    std::array<srtp_master_key_t*, SRTP_MAX_NUM_MASTER_KEYS> pointers{};
    for (size_t i = 0; i < count; i++) {
      uint8_t* key = material.Data() + i * stride;
      keys[i] = {key, key + key_bytes, mki_bytes_};
      pointers[i] = &keys[i];
    }
    policy.keys = pointers.data();
    policy.num_master_keys = count;
    policy.ssrc.type = sends_ ? ssrc_any_outbound : ssrc_any_inbound;
    policy.window_size = kReplayWindow;
    rtp_tag_ = static_cast<size_t>(policy.rtp.auth_tag_len);
    rtcp_tag_ = static_cast<size_t>(policy.rtcp.auth_tag_len);
    Create(info.Env(), policy, rtp_);
    // libsrtp2 2.5 looks for the MKI of SRTCP behind a tag of SRTP's length.
    if (rtp_tag_ != rtcp_tag_) {
      policy.rtp = policy.rtcp;
      Create(info.Env(), policy, rtcp_);
    }
  }

  Napi::Value Rtp(const Napi::CallbackInfo& info) { return Transform(info, false); }
  Napi::Value Rtcp(const Napi::CallbackInfo& info) { return Transform(info, true); }

  // libsrtp2 wipes the keys that it has derived.
  void Close(const Napi::CallbackInfo& /*info*/) {
    rtp_.reset();
    rtcp_.reset();
  }

 private:
  void Create(Napi::Env env, const srtp_policy_t& policy, Session& session) const {
    srtp_t made = nullptr;
    const srtp_err_status_t status = library_.create(&made, &policy);
    if (status != srtp_err_status_ok) {
      throw Napi::Error::New(env, "libsrtp2 refuses the suite or key, with status " + std::to_string(status));
    }
    session.reset(made);
  }

  [[nodiscard]] size_t Shortest(bool control) const {
    if (sends_) return control ? kRtcpHeader : kRtpHeader;
    return mki_bytes_ + (control ? kRtcpHeader + kRtcpIndex + rtcp_tag_ : kRtpHeader + rtp_tag_);
  }

  Napi::Value Transform(const Napi::CallbackInfo& info, bool control) {
    const Napi::Env env = info.Env();
    const auto packet = Arguments(info).Bytes(0, "packet");
    if (!rtp_) throw Napi::Error::New(env, "the SRTP context is closed");
    const size_t size = packet.ElementLength();
    if (size < Shortest(control) || size > kLargestPacket) return env.Undefined();

    Workspace workspace{};
    uint8_t* data = workspace.bytes.data();
    std::copy_n(packet.Data(), size, data);
    srtp_t session = control && rtcp_ ? rtcp_.get() : rtp_.get();
    auto length = static_cast<int>(size);
    const unsigned use_mki = mki_bytes_ == 0 ? 0 : 1;
    const srtp_err_status_t status =
        sends_ ? (control ? library_.protect_rtcp : library_.protect)(session, data, &length, use_mki, 0)
               : (control ? library_.unprotect_rtcp : library_.unprotect)(session, data, &length, use_mki);
    if (status != srtp_err_status_ok) return env.Undefined();
    return {env, Napi::Buffer<uint8_t>::Copy(env, data, static_cast<size_t>(length))};
  }

  const SrtpLibrary& library_;
  bool sends_;
  unsigned mki_bytes_;
  size_t rtp_tag_ = 0;
  size_t rtcp_tag_ = 0;
  Session rtp_;
  // Only where the tags differ.
  Session rtcp_;
};

void Load(const Napi::CallbackInfo& info) { LoadSrtp(info.Env()); }

}  // namespace

void ExportSrtp(Napi::Env env, Napi::Object exports) {
  exports.Set("loadSrtp", Napi::Function::New(env, Load));
  exports.Set("SrtpContext",
              SrtpContext::DefineClass(env, "SrtpContext",
                                       {SrtpContext::InstanceMethod("rtp", &SrtpContext::Rtp),
                                        SrtpContext::InstanceMethod("rtcp", &SrtpContext::Rtcp),
                                        SrtpContext::InstanceMethod("close", &SrtpContext::Close)}));
}

}  // namespace talkburst
