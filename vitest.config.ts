import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // The tests mostly wait for other processes, so one worker per core is not too many.
    maxWorkers: '100%',
    globalSetup: ['test/support/build.ts'],
    exclude: ['test/full/**'],
    // Tests start real processes. The limit only ends a hang; it measures nothing.
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
