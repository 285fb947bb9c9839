import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because it compiles the addon six times.
export default defineConfig({
  test: {
    name: 'package',
    include: ['test/package/*.slow.ts'],
    reporters: ['verbose'],
    testTimeout: 600_000,
    hookTimeout: 120_000,
  },
});
