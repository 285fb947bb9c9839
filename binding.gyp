{
  "targets": [
    {
      "target_name": "talkburst",
      "sources": [
        "native/addon.cc",
        "native/alsa_capture.cc",
        "native/alsa_device.cc",
        "native/alsa_mixer.cc",
        "native/alsa_pcm.cc",
        "native/alsa_playback.cc",
        "native/amr.cc",
        "native/arguments.cc",
        "native/background.cc",
        "native/bridge.cc",
        "native/card_format.cc",
        "native/datagram.cc",
        "native/dscp.cc",
        "native/evdev.cc",
        "native/gpio.cc",
        "native/input_node.cc",
        "native/pcsc.cc",
        "native/program.cc",
        "native/serial.cc",
        "native/system_changes.cc",
        "native/resampler.cc",
        "native/srtp.cc",
        "native/srtp_library.cc",
        "native/system.cc",
        "native/realtime.cc",
        "native/watch.cc"
      ],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": [
        "NAPI_VERSION=8",
        "NAPI_CPP_EXCEPTIONS",
        "NODE_ADDON_API_CPP_EXCEPTIONS_ALL",
        "NODE_ADDON_API_DISABLE_DEPRECATED",
        "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"
      ],
      "cflags!": ["-fno-exceptions", "-O3"],
      "cflags_cc!": ["-fno-exceptions", "-fno-rtti"],
      "cflags_cc": ["-std=c++17", "-O2", "-Wall", "-Wextra", "-fvisibility=hidden", "-fstack-protector-strong"],
      # A device thread stuck in a driver may outlive its Node environment, so the code stays mapped.
      "ldflags": ["-Wl,-z,nodelete"],
      "libraries": ["-lasound", "-lspeexdsp", "-lvo-amrwbenc", "-lopencore-amrwb", "-lopencore-amrnb", "-ldl"]
    }
  ]
}
