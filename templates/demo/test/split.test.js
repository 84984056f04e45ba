import assert from 'node:assert/strict';
import { test } from 'node:test';
import { split } from '../src/split.js';

test('splits evenly', () => {
  assert.deepEqual(split(9030, 3), [3010, 3010, 3010]);
});
