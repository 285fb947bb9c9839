import type { Descriptions } from '../fields.ts';
import { HARDWARE } from './board.ts';

export const RADIO: Descriptions = {
  ...HARDWARE,
  state_dir:
    "The folder for the radio's stored state, control token and field log. Each radio needs its own. The default is `$STATE_DIRECTORY` if set, or else `/var/lib/talkburst` for root and `~/.local/state/talkburst` for other users.",
  board:
    'The name of a board that comes with Talkburst, or the path of a board profile. `--board` overrides it.',

  account: 'The user, and the network that the radio connects to.',
  'account.dialect': 'The protocol: 3GPP MCPTT, OMA PoC 1.0 or OMA PoC 2.x.',
  'account.uri':
    "The user's SIP address. It is required, unless `[operator]` gives it: the default is then the MCPTT ID.",
  'account.name': "The user's name, as others see it.",
  'account.mcptt_id': "The user's MCPTT ID. The default is `uri`.",
  'account.username':
    'The user name for SIP digest authentication (SHA-256 or MD5). The default is the user part of `uri`.',
  'account.password': 'The digest password. Give either this or `password_file`.',
  'account.password_file': 'A file that holds the digest password on one line.',
  'account.access_token':
    'The MCPTT access token. Give either this or `access_token_file`. Only the file can be renewed while the radio runs.',
  'account.access_token_file':
    'A file that holds the MCPTT access token. Another program may renew it while the radio runs.',
  'account.proxy':
    'The SIP server that receives every request, as `sip:HOST:PORT;transport=udp`. The transport may also be `tcp` or `tls`. A host name without a port is looked up by DNS NAPTR and SRV.',
  'account.backup_proxy': 'A second server, used while `proxy` fails. If one of the two uses TLS, both must.',
  'account.service_uri':
    'The address of the MCPTT participating function, or of the PoC conference factory. It is required, unless `[operator]` gives it.',
  'account.ice':
    'Whether to offer ICE on the pre-established session. It is on by default only with an `[operator]` table.',
  'account.pre_established':
    'Whether to keep a pre-established session. Without one, every call is set up on demand.',
  'account.answer_mode': 'Whether incoming calls are answered automatically, or ring until the user answers.',
  'account.barring': 'Refuses incoming calls, except emergency calls.',
  'account.local_port': "The radio's own SIP port. With 0, the system chooses one.",
  'account.register_seconds':
    'The lifetime that the radio requests for its registration. With `[sim]` the default is 600000.',
  'account.session_seconds': 'The session timer interval that the radio requests (RFC 4028).',
  'account.srtp':
    'Whether to encrypt speech and floor control. `optional` does so if `proxy` uses TLS and the server agrees. `required` needs TLS, and refuses calls that would not be encrypted.',
  'account.keep_alive_seconds': 'The longest time between keep-alives. With 0, the radio sends none.',

  operator:
    "Signs in at an operator's network, and takes the user's identity, channels, contacts and rights from it.",
  'operator.initial_configuration':
    'The `https://` URL of the initial configuration of TS 24.484, the path of a file that holds it, or its XML text. A URL may hold `{ue}`.',
  'operator.username': "The name to give in the operator's login form. Without it, a person signs in.",
  'operator.password':
    'The password for that form. Give either this or `password_file`. It is not used for SIP.',
  'operator.password_file': 'A file that holds that password on one line.',
  'operator.client_id':
    'The OAuth client that the operator has registered. The default is the one in the initial configuration.',
  'operator.client_secret': "That client's secret, if it has one.",
  'operator.redirect_uri': "That client's redirect URI. Nothing has to listen there.",
  'operator.scopes':
    'The scopes to ask for, beside `openid`. The default is the four `3gpp:mc:ptt_` scopes of TS 33.180.',
  'operator.http_proxy':
    'The proxy for documents, or `none`. The default is the one in the initial configuration.',
  'operator.poll_seconds':
    'How often the documents are checked while the server does not notify the radio of changes.',
  'operator.subscription_uri':
    "Where to subscribe to changes of the configuration documents. The default is the participating function's address.",
  'operator.ue_id': "The device's ID in the paths of documents. The default is the radio's client ID.",
  'operator.ue_configuration_path':
    'Where the UE configuration is, below the XCAP root. It may hold `{user}` and `{ue}`.',
  'operator.user_profile_path':
    'Where the user profile is, below the XCAP root. It may hold `{user}` and `{index}`.',
  'operator.service_configuration_path': 'Where the service configuration is, below the XCAP root.',
  'operator.group_path': "Where a group's document is, below the XCAP root. It holds `{group}`.",

  tls: 'Certificates for a `proxy` that uses TLS. Give each as the path of a PEM, DER, PKCS#7 or PKCS#12 file, or as PEM text in triple quotes. The files may be renewed while the radio runs.',
  'tls.ca': "The only certificate authorities to trust. The default is Node's list of public authorities.",
  'tls.certificate': "The radio's own certificate, for a server that asks for one.",
  'tls.key': 'The private key of `certificate`. Leave it out if that file holds the key too.',
  'tls.passphrase':
    'The passphrase of an encrypted key or PKCS#12 file. Give either this or `passphrase_file`.',
  'tls.passphrase_file': 'A file that holds that passphrase on one line.',
  'tls.server_name':
    "The name that the server's certificate must have. The default is the host of the proxy.",

  channel: 'A talk group that the user can select. A new radio starts on the first one.',
  'channel.name': 'The name that the radio shows, and speaks when the channel is selected.',
  'channel.group':
    'The address of the group. It may be a URI of any scheme, but a PoC network may accept only `sip:` and `tel:`.',
  'channel.type':
    'The kind of group. A call on a `prearranged` group invites all its members. On a `chat` group, each member joins separately.',
  'channel.join':
    "Enters the group's call as soon as the channel is selected, without a press. A chat group is silent without this.",
  'channel.scan': 'Listens to this channel while another one is selected.',
  'channel.priority':
    'When scanning, a call on a channel with a higher number interrupts one with a lower number.',
  'channel.language': "The language in which this channel's name is spoken. The default is `audio.language`.",
  'channel.announcement':
    'A WAV file of up to 5 seconds, played instead of speaking the name. It is held in memory.',
  contact:
    'A person whom the radio knows by name. The name is shown when they talk, and can be used to call them.',
  'contact.name': "The person's name. No two contacts may have the same one.",
  'contact.uri': "The person's address. In MCPTT, give their MCPTT ID.",

  sim: 'Registers with IMS AKA, using a SIM or a key. The private identity is `account.username`, unless a card gives it.',
  'sim.source':
    'Where the key is: in this file, on a card in a cellular modem, or on a card in a PC/SC reader.',
  'sim.k': 'The subscriber key, as 32 hexadecimal digits.',
  'sim.opc': 'The operator key that goes with `k`, as 32 hexadecimal digits. Give either this or `op`.',
  'sim.op': 'The operator key from which `opc` is derived.',
  'sim.device': "The modem's AT port, such as `/dev/ttyUSB2`. No other program may use that port.",
  'sim.reader':
    'Part of the name of the PC/SC reader. By default the radio takes the first one that holds a card.',
  'sim.pin': "The card's PIN, in quotes. A PIN that the card has refused is never tried again.",
  'sim.find_proxy':
    "Tries the P-CSCFs that the modem's bearers and the ISIM name, before the one in `account.proxy`. That key still gives the port and the transport.",
  'sim.ipsec':
    'Whether to protect signalling with IPsec, which needs `talkburst ipsec-helper`. With `required` the radio does not register without it.',
  'sim.ipsec_socket': "The IPsec helper's socket. The default is `/run/talkburst-ipsec/socket`.",
  'sim.access_network':
    "The value of P-Access-Network-Info. By default it comes from the modem's cell, or from the kind of network interface.",

  audio: 'Sound devices and speech coding.',
  'audio.tones':
    'Plays tones and speaks channel names. By default this is on for an ALSA device, and off for a file.',
  'audio.language':
    'The language in which channel names are spoken, as an espeak-ng code such as `de` or `pt-br`. A name in another script is spoken in a language of that script, and one that cannot be spoken is replaced by beeps.',
  'audio.replay_seconds': 'How much received speech to keep for replay. Each second takes 32 kB of memory.',
  'audio.volume': 'The loudspeaker volume, until the user changes it.',
  'audio.codecs':
    'The codecs to offer, preferred one first. By default both are offered, with AMR-WB first in MCPTT and AMR first in PoC.',
  'audio.packing':
    'The preferred RTP payload format. The default is `bandwidth-efficient` in MCPTT and `octet-aligned` in PoC.',
  'audio.mode_set': 'The codec modes to offer, by number. By default all are offered.',
  'audio.ptime':
    'The milliseconds of speech in each packet, a multiple of 20. The default is 20 in MCPTT and 160 in PoC.',
  'audio.bitrate':
    'The highest codec bit rate to use, in kbit/s. By default the radio uses the highest agreed mode.',
  'audio.dtx': 'Turns on discontinuous transmission, which sends less data during pauses.',
  'audio.redundancy':
    'Repeats speech frames while the server reports packet loss. This about doubles the bit rate while it lasts.',

  floor: 'How the radio asks for permission to talk.',
  'floor.priority': 'The floor priority to request. The highest in PoC is 3. The server may lower it.',
  'floor.preemptive':
    'In MCPTT, tells the radio that its `priority` is high enough to take the floor from another talker. The network does not report this, so ask the operator.',
  'floor.queueing': "Whether a press waits in the server's queue while someone else is talking.",
  'floor.stay_queued': "Keeps the user's place in the queue after the button is released.",
  'floor.talk_limit_seconds':
    'The longest transmission, even if the server allows more. This stops a stuck button from blocking the channel.',

  call: 'Timers and options for calls.',
  'call.ring_seconds': 'How long an incoming call rings.',
  'call.setup_seconds': 'How long the radio waits for an outgoing call to connect.',
  'call.watch_members':
    'Keeps the list of members of every call up to date. Otherwise the radio fetches it only on request.',
  'call.scan_hang_seconds':
    'For this long after speech on a scanned channel, a press replies on that channel.',

  emergency: "The user's own emergency, and the button that raises it.",
  'emergency.channel':
    'The name of the channel that an emergency goes to. Without it, an emergency goes to the selected channel.',
  'emergency.hold_ms': 'How long the button must be held to raise an emergency.',
  'emergency.hot_microphone_seconds':
    'How long the radio transmits by itself after the user raises an emergency. With 0, it does not.',

  location: 'Position reports, in MCPTT.',
  'location.gpsd': 'The address and port of gpsd, usually `127.0.0.1:2947`, or `none`.',
  'location.interval_seconds':
    'The time between reports. With 0, the server decides. If both give an interval the radio uses the shorter, but never less than 5 seconds.',

  mcptt: 'Choices on which MCPTT servers differ, and priorities that the operator assigns.',
  'mcptt.session_uri':
    'The address at which the pre-established session is created. The default is `account.service_uri`.',
  'mcptt.refer_form':
    'The form of the REFER that starts a call. `draft` follows TS 24.379 v0.3.0, which sends it inside the dialog with the body in Refer-To.',
  'mcptt.target_dialog':
    'From whose side the tags in Target-Dialog are named. Try `sender` if the server answers every REFER with 481.',
  'mcptt.group_request_uri': 'Whether an on-demand group call is addressed to the service or to the group.',
  'mcptt.rejoin_by': 'The SIP method that re-joins a call.',
  'mcptt.resource_priority': 'The Resource-Priority of an ordinary call. By default none is sent.',
  'mcptt.imminent_peril_resource_priority': 'The Resource-Priority of an imminent peril call.',
  'mcptt.emergency_resource_priority': 'The Resource-Priority of an emergency call.',
  'mcptt.emergency_floor_priority': 'The floor priority that the user requests during their own emergency.',

  poc: 'Features of OMA PoC.',
  'poc.privacy': "Hides the user's identity in calls, unless `call.start` says otherwise.",
  'poc.alert_barring': 'Refuses Instant Personal Alerts.',
  'poc.dispatcher': 'In PoC 2.x, lets this radio act as a dispatcher.',
  'poc.discrete_media': 'In PoC 2.x, lets this radio send and receive text and small files.',
  'poc.qoe': 'In PoC 2.x, the Quality of Experience profile to request.',
  'poc.qoe_mandatory': 'Tells the server to refuse the session rather than give a lower profile than `qoe`.',
  'poc.resource_priority':
    'The Resource-Priority of calls, such as `ets.0`. It needs the `government` profile.',
  'poc.subject_limit':
    'The longest call subject that the operator allows, in bytes. A longer one is refused. With 0, subjects are left out of calls, and `call.start` reports that.',
  'poc.media_limit':
    'The most bytes of attached items that the operator allows in an invitation. More is refused. With 0, items are left out of calls, and `call.start` reports that.',
  'poc.dispatch_call_bit': "The bit with which the server's Connect message marks a Dispatch call.",
  'poc.dispatcher_bit': "The bit with which the server's Connect message marks this user as the dispatcher.",

  control: 'The control API and the browser panel.',
  'control.listen':
    'The address and port to listen on, or `none`. The port is not encrypted, so keep it on loopback.',
  'control.token':
    'The secret that clients must present, of at least 16 characters. By default the radio generates one and stores it in `state_dir`.',

  field_log: 'The record of presses, received speech and outages that `talkburst report` reads.',
  'field_log.enabled': 'Whether to keep the field log.',
  'field_log.max_kib': 'The most disk space that the field log may take, in KiB.',
  'field_log.label':
    "The radio's name in reports. The default is `account.uri`, or else `operator.username`, or else the host name.",

  log: 'The diagnostic log. It goes to standard error, as JSON lines unless that is a terminal.',
  'log.level': 'The least severe level that is logged.',
};

export const WIFI: Descriptions = {
  wifi: 'Wi-Fi settings. Only the provisioning file of a flashed radio may have this table, and `talkburst run` refuses it.',
  'wifi.country': 'The two-letter ISO 3166 code of the country whose radio regulations apply.',
  'wifi.network': 'A network to join. Earlier ones are preferred.',
  'wifi.network.ssid': 'The name of the network.',
  'wifi.network.password':
    'The WPA2-Personal passphrase, or its key as 64 hex digits. Leave it out for an open network.',
  'wifi.network.hidden': 'Set this for a network that does not broadcast its name.',
};
