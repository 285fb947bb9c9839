import { UserError } from '../../common/errors.ts';
import { RefusedError } from '../../dialect/refusal.ts';
import { asOperatorError } from '../../operator/error.ts';
import type { Operator } from '../../operator/operator.ts';
import type { OperatorPort } from '../../radio/operator.ts';

/** Gives a failure on the web side the form in which the control API refuses. */
const asRefusal = <Result>(request: Promise<Result>): Promise<Result> =>
  request.catch((error: unknown) => {
    throw new RefusedError('sign-in', asOperatorError(error).message);
  });

/** Takes the address as a person may have copied it: with spaces or quotes around it, or without its scheme. */
function endOfLogin(pasted: string): URL {
  const query = /\?([^\s"'<>#]+)/.exec(pasted)?.[1];
  if (!query)
    throw new UserError(
      'That is not the address at which a sign-in ends.',
      'Copy the whole address from the browser.',
    );
  return new URL(`redirect:?${query}`);
}

/** The ways in which a person signs in. */
export function signInRequests({ signIn }: Operator): Pick<OperatorPort, 'logIn' | 'begin' | 'finish'> {
  const signedIn = () => ({ user: signIn.user ?? '' });
  return {
    logIn: (login) => asRefusal(signIn.logIn(login)).then(signedIn),
    begin: async () => ({ url: (await asRefusal(signIn.begin())).href }),
    finish: async (url) => asRefusal(signIn.finish(endOfLogin(url))).then(signedIn),
  };
}
