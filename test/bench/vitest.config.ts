import { fileURLToPath } from 'node:url';
import base from '../../vitest.config.ts';

// The runner only lends its fixtures. A measure fails when the work goes wrong, never because it is slow.
export default {
  ...base,
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    ...base.test,
    include: ['test/bench/*.bench.ts'],
    maxWorkers: 1,
    testTimeout: 900_000,
    disableConsoleIntercept: true,
    reporters: ['dot'],
  },
};
