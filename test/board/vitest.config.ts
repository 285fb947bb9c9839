import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because it builds images and boots them a dozen times.
export default defineConfig({
  test: {
    name: 'board',
    include: ['test/board/**/*.live.test.ts'],
    fileParallelism: false,
    // Each test goes on from where the last one left the radio.
    bail: 1,
    reporters: ['verbose'],
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});
