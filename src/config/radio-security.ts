import { Uri } from '../sip/messages/uri.ts';
import { reviewOperator } from './operator.ts';
import type { Written } from './radio-schema.ts';
import { reviewSecret } from './secrets.ts';
import { asksForTls, isSecure, reviewServer } from './server-uri.ts';
import { reviewSim } from './sim.ts';
import { reviewTls } from './tls.ts';
import { type Document, errorIf, type Finding, valueAt, warningIf } from './toml.ts';
import { isLoopback, readEndpoint } from './values.ts';

/** A radio's file must not seem to ask for more protection than the radio then has. */

const NEEDS_TLS = 'Add ;transport=tls to account.proxy';

function reviewPlainText({ account, tls, mcptt, channel, operator }: Written, document: Document): Finding[] {
  const addresses = [
    ['account', 'uri'],
    ['account', 'service_uri'],
    ['mcptt', 'session_uri'],
    ...channel.map((_, index) => ['channel', index, 'group']),
  ];
  return [
    ...errorIf(
      account.srtp === 'required',
      'account.srtp',
      `needs TLS, since its keys go in the signalling. ${NEEDS_TLS}.`,
    ),
    ...warningIf(
      account.srtp === 'optional' && valueAt(document, 'account.srtp'),
      'account.srtp',
      `has no effect without TLS, so speech is not encrypted. ${NEEDS_TLS}, or remove this.`,
    ),
    // HTTPS uses them, but for the name of the SIP server.
    ...(operator ? reviewTls(tls) : []),
    ...Object.entries(operator ? { server_name: tls.server_name } : tls).flatMap(([key, value]) =>
      errorIf(value, `tls.${key}`, `would not be used. ${NEEDS_TLS}, or remove this.`),
    ),
    ...warningIf(
      document.tls && !operator,
      'tls',
      `does not turn TLS on, so nothing is encrypted. ${NEEDS_TLS}, or remove this.`,
    ),
    ...addresses.flatMap((path) => {
      const address = valueAt({ account, mcptt, channel }, path);
      const message = `asks for TLS, but account.proxy alone chooses the transport, and is not TLS. ${NEEDS_TLS}.`;
      if (typeof address !== 'string') return [];
      // An MCPTT group ID is a name that the operator gave, and its scheme is part of that name.
      const isName =
        account.dialect === 'mcptt' &&
        mcptt.group_request_uri === 'service' &&
        path[0] === 'channel' &&
        address.startsWith('sips:');
      return (isName ? warningIf : errorIf)(asksForTls(address), path, message);
    }),
  ];
}

function reviewCredentials({ account }: Written): Finding[] {
  return [
    ...(['password', 'access_token'] as const).flatMap((key) => [
      ...errorIf(
        account[key] && account[`${key}_file`],
        `account.${key}_file`,
        `cannot stand beside account.${key}. Remove one.`,
      ),
      ...reviewSecret(account[key], `account.${key}`),
    ]),
    ...warningIf(
      account.password === 'secret' && !isLoopback(Uri.parse(account.proxy).host),
      'account.password',
      'is still the placeholder that "talkburst init" writes. Check that it is the one from your operator.',
    ),
    ...(['access_token', 'access_token_file'] as const).flatMap((key) =>
      warningIf(
        account[key] && account.dialect !== 'mcptt',
        `account.${key}`,
        'is not used in PoC. Set account.dialect = "mcptt", or remove this.',
      ),
    ),
  ];
}

function reviewControl({ control: { listen, token } }: Written): Finding[] {
  const endpoint = readEndpoint(listen);
  return [
    ...reviewSecret(token, 'control.token'),
    ...warningIf(
      token && new Set(token).size < 5,
      'control.token',
      'could be guessed. Use random characters, or leave it out.',
    ),
    ...warningIf(
      endpoint && !isLoopback(endpoint.address),
      'control.listen',
      'opens the control API to the network, where its token travels unencrypted. Keep it on 127.0.0.1, and reach it through a tunnel.',
    ),
  ];
}

export function reviewSecurity(written: Written, document: Document): Finding[] {
  const { proxy, backup_proxy: backup } = written.account;
  return [
    ...reviewServer(proxy, 'account.proxy'),
    ...reviewServer(backup, 'account.backup_proxy'),
    ...errorIf(
      backup && isSecure(backup) !== isSecure(proxy),
      'account.backup_proxy',
      'and account.proxy must both be TLS, or neither: a fault must not lead to plain text.',
    ),
    ...(isSecure(proxy) ? reviewTls(written.tls) : reviewPlainText(written, document)),
    ...reviewCredentials(written),
    ...reviewOperator(written.operator, written.account),
    ...reviewSim(written.sim, written.account),
    ...reviewControl(written),
  ];
}
