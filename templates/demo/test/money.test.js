import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatAmount, parseAmount } from '../src/money.js';

test('reads an amount as cents', () => {
  assert.equal(parseAmount('12.5'), 1250);
});

test('groups thousands', () => {
  assert.equal(formatAmount(123456), '1,234.56');
});
