import assert from 'node:assert/strict';
import { test } from 'node:test';
import { receipt } from '../src/receipt.js';

test('gives each person a line', () => {
  assert.match(receipt(2050, ['Ana', 'Ben']), /^Ana: 10\.25\nBen: 10\.25/);
});
