import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/full/**'],
    // Tests start real processes. The limit only ends a hang; it measures nothing.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
