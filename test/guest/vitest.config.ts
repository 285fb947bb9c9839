import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because it downloads a kernel and needs QEMU.
export default defineConfig({
  test: {
    name: 'guest',
    include: ['test/guest/**/*.live.test.ts'],
    fileParallelism: false,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
