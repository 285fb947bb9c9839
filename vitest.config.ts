import { defineConfig } from 'vitest/config';

/** Live tests that listen to no sound clock, and so can share the machine. */
const UNHURRIED = [
  'cli/{command-line,doctor,doctor-operator,lab-operator,login}',
  'compatibility/files',
  'dialect/tshark',
  'ims/*',
  'interop/{reg-event,sipp-*}',
  'media/{ffmpeg,tshark}',
  'operator/*',
  'panel/{sign-in,small-screens}',
  'security/{state,unbuilt}',
  'setup/*',
  'sip/*',
].map((files) => `test/${files}.live.test.ts`);

const LIVE = { testTimeout: 120_000, hookTimeout: 120_000 };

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
        extends: true,
        test: {
          ...LIVE,
          name: 'live-parallel',
          include: UNHURRIED,
          maxWorkers: 2,
          sequence: { groupOrder: 1 },
        },
      },
      {
        // Real sockets, processes and sound clocks: one file at a time, so they do not starve each other.
        extends: true,
        test: {
          name: 'live',
          include: ['test/**/*.live.test.ts'],
          exclude: ['test/guest/**', 'test/board/**', ...UNHURRIED],
          fileParallelism: false,
          sequence: { groupOrder: 2 },
          ...LIVE,
        },
      },
    ],
  },
});
