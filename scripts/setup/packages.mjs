/** Debian and Ubuntu packages, each with the reason that setup gives for installing it. */

/** What `npm start` needs. */
export const base = {
  'g++': 'compiles the native addon',
  make: 'drives that build',
  python3: 'runs node-gyp',
  'libasound2-dev': 'microphone and speaker (ALSA)',
  'libspeexdsp-dev': 'sample rate conversion',
  'libvo-amrwbenc-dev': 'the AMR-WB encoder',
  'libopencore-amrwb-dev': 'the AMR-WB decoder',
  'libopencore-amrnb-dev': 'the AMR codec',
  'espeak-ng': "the demo's speech",
};

/** What each flag of setup adds. */
export const extras = {
  test: {
    tshark: 'judges our packets',
    tmux: 'a terminal for the demo',
    sox: 'writes WAV files of every kind',
    ffmpeg: 'an independent AMR decoder and RTP peer',
    'sip-tester': 'SIPp, which plays the server and judges our SIP',
    kamailio: 'a real SIP core to put in front of the lab',
    pulseaudio: 'clocked sound devices without a card',
    'pulseaudio-utils': 'plays to and records from those devices',
    'libasound2-plugins': 'lets ALSA reach them',
    'alsa-utils': 'aplay and arecord',
  },
  lint: {
    'clang-format': 'checks the layout of the C++',
    'clang-tidy': 'analyses the C++',
  },
  guest: {
    'qemu-system-arm': 'boots an arm64 kernel with GPIO lines and a sound card',
    [process.arch === 'arm64' ? 'g++' : 'g++-aarch64-linux-gnu']: 'builds the addon for that guest',
    'device-tree-compiler': "names the guest's GPIO lines",
    cpio: "packs the guest's files",
    kmod: "picks the guest's kernel modules",
  },
};
