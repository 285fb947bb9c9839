import { setTimeout as sleep } from 'node:timers/promises';

/** Only a run that is going to fail waits this long. It outlasts a keep-alive and a SIP transaction together. */
const TIMEOUT_MS = Number(process.env.TIMEOUT_MS ?? 70_000);

/** Gives the condition's first truthy value. A condition that throws ends the wait. */
export async function until<T>(
  awaited: string,
  condition: () => T | Promise<T>,
  everyMs = 20,
): Promise<NonNullable<T>> {
  const deadline = performance.now() + TIMEOUT_MS;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${awaited}`);
    await sleep(everyMs);
  }
}
