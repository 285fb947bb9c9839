/** What scripts/fuzz.mjs asks of a stage. */
export const plan: { seed: number; scale: number; only?: string; findings: string } = JSON.parse(
  process.argv[2],
);

export const scaled = (count: number) => Math.ceil(count * plan.scale);

export const chosen = (name: string) => plan.only === undefined || plan.only === name;
