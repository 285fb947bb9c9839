import type { RadioConfig } from '../../config/radio-config.ts';
import type { Dialect, Preferences } from '../../dialect/dialect.ts';
import { isTemporary, type Refusal } from '../../dialect/refusal.ts';
import type { Findings } from './findings.ts';
import type { Answer, SignOn } from './sign-on.ts';

/** The checks that only a signed-on user can make: service authorisation, and each channel's group. */

type Channel = RadioConfig['channel'][number];
type Ask = (groups: readonly string[]) => Promise<Answer>;

export const describeRefusal = ({ message, status, warning }: Refusal): string =>
  status === undefined ? message : `${message} (${[status, warning?.text].filter(Boolean).join(', ')})`;

const subjectOf = ({ name }: Channel): string => `channel ${name}`;

const authorisationOf = ({ account }: RadioConfig): string =>
  account.access_token || account.access_token_file ? 'access token' : 'authorisation';

export function skipService(config: RadioConfig, findings: Findings, why: string): void {
  findings.skip(authorisationOf(config), why);
  if (config.channel.length > 0) findings.skip('channels', why);
}

/**
 * The answer for each group. A server may refuse a whole list for one group or for its length, or grant only as
 * many as it allows, so what is not granted is asked for again in smaller lists.
 */
async function answersFor(groups: readonly string[], ask: Ask, into = new Map<string, Answer>()) {
  const answer = await ask(groups);
  for (const group of groups) into.set(group, answer);
  const missing = groups.filter((group) => !answer.affiliated?.includes(group));
  if (answer.refusal && !isTemporary(answer.refusal) && groups.length > 1) {
    const half = groups.length >> 1;
    for (const part of [groups.slice(0, half), groups.slice(half)]) await answersFor(part, ask, into);
  } else if (missing.length > 0 && missing.length < groups.length) await answersFor(missing, ask, into);
  return into;
}

const UNCONFIRMED = 'the server did not say which affiliations it granted';

/** A radio is affiliated to its selected channel and all that it scans. */
async function checkTogether(channels: readonly Channel[], ask: Ask, findings: Findings): Promise<void> {
  const scanned = new Set(channels.filter(({ scan }) => scan).map(({ group }) => group));
  const selected = channels.find(({ group }) => !scanned.has(group));
  const groups = [...(selected ? [selected.group] : []), ...scanned];
  if (groups.length < 2) return;
  const { affiliated, refusal } = await ask(groups);
  const need = `${groups.length} affiliations at once`;
  if (affiliated?.length === groups.length) findings.add('affiliations', true, `the server allows ${need}`);
  else if (!affiliated && !refusal) findings.skip('affiliations', UNCONFIRMED);
  else {
    const said = refusal ? describeRefusal(refusal) : `The server grants only ${affiliated?.length}.`;
    findings.add(
      'affiliations',
      false,
      `Scanning needs ${need}, which is too many: scan fewer channels, or have the limit raised. ${said}`,
    );
  }
}

async function checkChannels(channels: readonly Channel[], ask: Ask, findings: Findings): Promise<void> {
  const answers = await answersFor([...new Set(channels.map(({ group }) => group))], ask);
  const granted = channels.filter((channel) => {
    const { group } = channel;
    const { affiliated, refusal } = answers.get(group) ?? {};
    if (affiliated?.includes(group))
      return findings.add(subjectOf(channel), true, `the server affiliates this user to ${group}`);
    const cause = refusal ? describeRefusal(refusal) : 'Check its spelling, and that the user is a member.';
    if (affiliated || refusal)
      findings.add(
        subjectOf(channel),
        false,
        `The server does not affiliate this user to ${group}. ${cause}`,
      );
    else findings.skip(subjectOf(channel), UNCONFIRMED);
    return false;
  });
  await checkTogether(granted, ask, findings);
}

export async function checkService(
  config: RadioConfig,
  { signOn, dialect, preferences }: { signOn: SignOn; dialect: Dialect; preferences: Preferences },
  findings: Findings,
): Promise<void> {
  const passes = (subject: string, refused: Refusal | undefined, found: string): boolean =>
    findings.add(subject, !refused, refused ? describeRefusal(refused) : found);
  if (!passes('registration', await signOn.register(preferences), 'the server registers this user'))
    return skipService(config, findings, 'the registration failed');
  const authorised = passes(
    authorisationOf(config),
    await signOn.authorise(),
    'the server admits this user to the service',
  );
  const forms = dialect.service.affiliation;
  if (config.channel.length === 0) return;
  if (!authorised) findings.skip('channels', 'the user is not admitted');
  else if (!forms) findings.skip('channels', 'PoC has no way to try a group without calling it');
  else await checkChannels(config.channel, (groups) => signOn.affiliate(forms, groups), findings);
}
