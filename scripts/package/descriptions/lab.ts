import { type Descriptions, under } from '../fields.ts';

const USER_RIGHTS: Descriptions = {
  password: "The user's digest password. If there is none, the lab does not challenge the user.",
  k: "The key of the user's SIM, as 32 hexadecimal digits. The lab then challenges the user with AKA, and not for a password.",
  opc: 'The operator key that goes with `k`, as 32 hexadecimal digits. Give either this or `op`.',
  op: 'The operator key from which `opc` is derived.',
  aka: 'The algorithm of AKA challenges.',
  reauthenticate: 'Challenges every REGISTER with AKA, and not only a first one, as some networks do.',
  token: 'The MCPTT access token that the user must present. If there is none, the lab does not check it.',
  sign_in_password:
    "The user's password at the identity server. The default is `password`. With neither, any password is accepted.",
  disabled: 'Refuses the user the service, and disables their user profile.',
  emergency_group:
    'The group to which the user profile sends emergencies. By default they go to the selected group.',
  affiliated:
    'The groups that the lab affiliates the user to by itself. The user profile lists them as implicit affiliations.',
  priority: 'The highest floor priority that the user is given.',
  calls: 'The types of call that the user may start.',
  pre_established: 'Whether the user may have a pre-established session.',
  override: 'Whether the user may force another radio to answer automatically.',
  emergency: 'Whether the user may raise alerts, emergencies and imminent peril.',
  dispatcher:
    'Whether the user may act as a dispatcher. By default a listed user may not, and a user of `[any_user]` may.',
  listen_only: 'Denies the user the floor.',
  qoe: 'The QoE profiles that the user may request.',
  resource_priority:
    'The highest Resource-Priority that the user may request. By default a listed user may request none, and a user of `[any_user]` may request any.',
  blocked: 'The callers from whom this user takes no calls.',
  always_ring: 'The callers whose calls are never answered automatically.',
  anonymous_callers: 'Whether the user takes anonymous calls.',
};

const GROUP_RULES: Descriptions = {
  type: 'The kind of group. By default the lab accepts whichever kind a call names.',
  members: 'The addresses of the members. By default everyone is a member.',
  dispatch: 'Makes this a Dispatch group. Its members hear only the dispatcher.',
  disabled: 'Refuses all calls on the group.',
  max_participants: 'The most users that one call on the group may have.',
};

export const LAB: Descriptions = {
  version: 'The version of the file format.',
  listen: 'The address and port for SIP over UDP and TCP.',
  address: 'The IP address at which radios reach the lab. It is required if `listen` is a wildcard address.',
  core: 'The SIP address of a core, such as Kamailio, that stands in front of the lab. The core then registers and authenticates the users.',
  realm: 'The realm of digest challenges.',
  digest: 'The digest algorithms to offer.',
  service_uris: 'The addresses that the service answers to. By default it answers to any.',
  srtp: 'Whether to encrypt speech and floor control. `required` refuses plain media, and needs `[tls]` or `core`.',
  latch:
    "Sends media to the address that a radio's own packets come from, instead of the one in its SDP. Radios behind NAT need this.",
  unconfirmed:
    'Lets a caller talk as soon as an automatic answer is expected. The lab keeps the speech until the callee has answered.',
  preemptive_priority:
    'In MCPTT, the lowest floor priority that takes the floor from a talker. In PoC it is always 3.',
  resource_priorities:
    'The Resource-Priority values that the lab knows, lowest first. The default is every level of `mcpttq`, `mcpttp`, `wps` and `ets`, in that order.',
  location_seconds:
    'The interval at which MCPTT radios are asked to report their position. With 0, they report only when the lab gets `SIGUSR2`.',

  tls: 'Turns on SIP over TLS. Give each certificate or key as the path of a PEM, DER or PKCS#12 file, or as PEM text.',
  'tls.listen': 'The address and port for TLS. The default is port 5061 at the address of `listen`.',
  'tls.ca': 'If given, every radio must present a certificate from this authority.',
  'tls.certificate': "The lab's certificate. A PKCS#12 file here supplies the key too.",
  'tls.key': 'The private key of `certificate`.',
  'tls.passphrase':
    'The passphrase of an encrypted key or PKCS#12 file. Give either this or `passphrase_file`.',
  'tls.passphrase_file': 'A file that holds that passphrase on one line.',

  operator:
    'Turns on the identity server and the documents. They use the certificate of `[tls]`, or else one that the lab makes. The lab then also follows changes to this file.',
  'operator.listen':
    'The address and port for HTTPS. The default is the address of `listen`, with a port that is 3383 higher: 8443 for 5060.',
  'operator.host': "The host name in the URLs. The default is the lab's address.",
  'operator.domain': "The domain of the lab's own addresses, and of a user name that is given without one.",
  'operator.client_id': 'The OAuth client that radios sign in as.',
  'operator.redirect_uri': 'The redirect URI of that client.',
  'operator.sign_in':
    'Whether an MCPTT radio must present a token from the identity server. A user who has a fixed `token` may always present that.',
  'operator.token_seconds':
    'How long an access token lasts. When it expires unrenewed, the user loses the service.',
  'operator.refresh_seconds': 'How long a refresh token lasts. With 0, none is issued.',
  'operator.notify': 'Whether radios may subscribe to changes of the documents. If not, they must poll.',
  'operator.emergency_resource_priority':
    'The Resource-Priority that the service configuration gives for emergency calls.',
  'operator.imminent_peril_resource_priority':
    'The Resource-Priority that the service configuration gives for imminent peril calls.',
  'operator.normal_resource_priority':
    'The Resource-Priority that the service configuration gives for other calls.',

  limits: 'Limits that the lab enforces. Lower them to see how a radio handles a refusal.',
  'limits.calls': 'The most calls at once.',
  'limits.calls_per_user': 'The most calls that one user may be in at once.',
  'limits.group_calls_per_user': 'The most group calls that one user may be in at once.',
  'limits.affiliations': 'The most groups that one user may be affiliated to.',
  'limits.queue': 'The most users that may wait for one floor.',
  'limits.talk_seconds': 'How long a user may talk before the floor is revoked.',
  'limits.inactivity_seconds': 'How long a call may be silent before the lab ends it.',
  'limits.ring_seconds': 'How long an invitation may go unanswered.',
  'limits.subject_bytes': 'The longest subject of an invitation.',
  'limits.media_bytes': 'The most bytes of items attached to an invitation.',
  'limits.media_types': 'The media types that attached items may have.',

  any_user: 'The rights of every user, as long as no `[[user]]` is listed.',
  ...under('any_user', USER_RIGHTS),
  any_group: 'The rules of every group, as long as no `[[group]]` is listed.',
  ...under('any_group', GROUP_RULES),

  user: 'A user. Once one is listed, the lab refuses all users that are not.',
  'user.uri': "The user's SIP address.",
  'user.mcptt_id': "The user's MCPTT ID. The default is `uri`.",
  'user.private_identity':
    "The private identity of the user's SIM. The default is `uri` without `sip:`. A SIM may also register it as a temporary public identity, which is barred from all else.",
  'user.name': "The user's display name.",
  ...under('user', USER_RIGHTS),
  group: 'A group. Once one is listed, the lab refuses all groups that are not.',
  'group.uri': 'The address of the group.',
  'group.name': "The group's display name.",
  ...under('group', GROUP_RULES),

  log: 'The diagnostic log, which goes to standard error.',
  'log.level': 'The least severe level that is logged.',
};
