import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // XState's development build says this, wrongly, whenever an action creates an actor.
    onConsoleLog: (text) => !text.startsWith('Custom actions should not call `assign()`'),
    setupFiles: ['test/support/seed.ts'],
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/**/*.live.test.ts'],
          maxWorkers: '100%',
          testTimeout: 60_000,
        },
      },
      {
        // Real sockets, processes and sound clocks: one file at a time, so they do not starve each other.
        extends: true,
        test: {
          name: 'live',
          include: ['test/**/*.live.test.ts'],
          exclude: ['test/guest/**', 'test/board/**'],
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
    ],
  },
});
