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
  'libsrtp2-dev': 'encrypts speech and floor control (SRTP)',
  'espeak-ng': "the demo's speech",
};

/** Radios behind a NAT and a SIP core, in network namespaces. */
const network = {
  kamailio: 'a real SIP core to put in front of the lab',
  'kamailio-tls-modules': 'its TLS',
  openssl: 'makes certificates',
  iproute2: 'makes networks in namespaces',
  nftables: 'NAT and loss on them',
  conntrack: 'makes that NAT forget',
  'dnsmasq-base': 'DNS on them',
};

/** What each flag of setup adds. */
export const extras = {
  test: {
    tshark: 'judges our packets',
    'libxml2-utils': 'xmllint, which judges our XML',
    strace: 'shows what the speech thread asks of the kernel',
    tmux: 'a terminal for the demo',
    chromium: 'a browser for the panel',
    sox: 'writes WAV files of every kind',
    ffmpeg: 'an independent AMR decoder and RTP peer',
    'sip-tester': 'SIPp, which plays the server and judges our SIP',
    ...network,
    'kamailio-presence-modules': 'an independent XCAP server, and notifier of changes',
    'kamailio-sqlite-modules': 'where that keeps its documents',
    sqlite3: 'makes that database',
    gpsd: 'a real source of positions',
    'gpsd-clients': 'gpsfake, which feeds it',
    pulseaudio: 'clocked sound devices without a card',
    'pulseaudio-utils': 'plays to and records from those devices',
    'libasound2-plugins': 'lets ALSA reach them',
    'alsa-utils': 'aplay and arecord',
  },
  bench: {
    'baresip-core': 'the peer for mouth-to-ear and CPU',
    strace: 'makes a disk slow',
    'codec2-examples': 'recorded speech',
    'libtgowt-dev': "WebRTC's NetEQ, the peer for the jitter buffer",
    'libabsl-dev': 'which NetEQ needs',
    pulseaudio: 'clocked sound devices without a card',
    'pulseaudio-utils': 'plays to and records from those devices',
    'libasound2-plugins': 'lets ALSA reach them',
    ...network,
    'qemu-user': 'counts arm64 instructions',
    [process.arch === 'arm64' ? 'gcc' : 'g++-aarch64-linux-gnu']: 'builds the program that it counts',
    kmod: "unpacks Debian's arm64 packages as the guest tests do",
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
  image: {
    mmdebstrap: "fetches and unpacks Debian's packages",
    'debian-archive-keyring': 'checks them',
    [process.arch === 'arm64' ? 'g++' : 'g++-aarch64-linux-gnu']: 'builds the addon for the radio',
    kmod: "picks the radio's kernel modules",
    'xz-utils': 'unpacks them',
    cpio: 'packs the initramfs',
    'squashfs-tools': 'packs the read-only root',
    e2fsprogs: 'makes the slots and the data partition',
    dosfstools: 'makes the boot partition',
    mtools: 'fills it',
    'u-boot-tools': "makes U-Boot's script and state",
    'device-tree-compiler': "edits a board's device trees",
    genimage: 'lays out the disk',
    rauc: 'signs update bundles',
  },
  board: {
    'qemu-system-arm': 'boots the image',
    iproute2: "makes the test's own network",
    'dnsmasq-base': 'DHCP and DNS on that network',
    openssl: 'makes signing keys',
    sox: 'writes the speech',
    'device-tree-compiler': "reads the Raspberry Pi's device trees",
  },
};
