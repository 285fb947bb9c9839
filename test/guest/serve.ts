import { createInterface } from 'node:readline';

export type Methods = Record<string, (...args: never[]) => unknown>;

/** Sets our answers apart from whatever else reaches the console. */
export const MARK = '@answer ';

/** In the guest: answers the host's calls, one line of JSON each. Call 0 is the boot itself. */
export function serve(methods: Methods) {
  const answer = (reply: object) => console.log(`${MARK}${JSON.stringify(reply)}`);
  createInterface(process.stdin).on('line', async (line) => {
    const { id, method, args } = JSON.parse(line);
    try {
      answer({ id, result: await methods[method]?.(...(args as never[])) });
    } catch (error) {
      answer({ id, error: String(error) });
    }
  });
  answer({ id: 0 });
}
