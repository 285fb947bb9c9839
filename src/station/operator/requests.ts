import { UserError } from '../../common/errors.ts';
import { RefusedError } from '../../dialect/refusal.ts';
import { asOperatorError } from '../../operator/error.ts';

/** Gives a failure on the web side the form in which the control API refuses. */
export const asRefusal = <Result>(request: Promise<Result>): Promise<Result> =>
  request.catch((error: unknown) => {
    throw new RefusedError('sign-in', asOperatorError(error).message);
  });

/** Takes the address as a person may have copied it: with spaces or quotes around it, or without its scheme. */
export function endOfLogin(pasted: string): URL {
  const query = /\?([^\s"'<>#]+)/.exec(pasted)?.[1];
  if (!query)
    throw new UserError(
      'That is not the address at which a sign-in ends.',
      'Copy the whole address from the browser.',
    );
  return new URL(`redirect:?${query}`);
}
