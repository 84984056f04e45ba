import { fileURLToPath } from 'node:url';
import base, { LONG_STORIES } from '../../vitest.config.ts';

export default {
  ...base,
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    ...base.test,
    include: [
      ...LONG_STORIES,
      'test/forge/github/**/*.test.ts',
      'test/e2e/**/*github*.test.ts',
      'test/app/starting.test.ts',
      'test/install/{install-ci,doctor}.test.ts',
      'test/full/**/*.test.ts',
    ],
    exclude: ['**/node_modules/**'],
    setupFiles: [base.test.setupFiles ?? [], 'test/full/check-rest.ts'].flat(),
  },
};
