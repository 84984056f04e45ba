import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git, scratchDir, scratchRepo, writeFiles } from '../support/scratch.ts';
import { runCheck } from '../support/test-run.ts';

const HEAD = `const { test, describe } = require('node:test'); const assert = require('node:assert'); const cart = require('../cart.js');`;
const CART = {
  'package.json': JSON.stringify({ scripts: { test: 'node --test test/*.js' } }),
  'cart.js': 'exports.total = (items) => items.map(Number).length;',
  'test/cart.js': `${HEAD}
    describe('total', () => {
      test('counts', () => assert.equal(cart.total([1]), 1));
      test('adds', () => assert.equal(cart.total([2]), 2));
      test('takes a number', () => cart.total(2));
    });
    test('discounts', () => cart.discount());
    test('later', { skip: true }, () => {});
    test('sees no hook', () => assert.doesNotMatch(JSON.stringify(process.env), /preload|hooks.shims|PULLWRIGHT_REPORTS/));`,
  'test/empty.js': '',
  'test/missing.js': `require('../coupon.js');`,
};
const XML = '<testsuite name="cart"><testcase name="adds"/></testsuite>';

test('node:test gives a result for each test, and none for a file without tests', async () => {
  const repo = scratchRepo(CART);
  const { result, report, statuses } = await runCheck(repo, 'node --test --test-reporter=spec test/*.js');
  expect(statuses).toEqual({
    'test/cart.js::total > counts': 'passed',
    'test/cart.js::total > adds': 'failed',
    'test/cart.js::total > takes a number': 'failed',
    'test/cart.js::discounts': 'errored',
    'test/cart.js::later': 'skipped',
    'test/cart.js::sees no hook': 'passed',
    'test/missing.js': 'errored',
  });
  expect(report).toMatchObject({ runner: 'node:test', complete: true });
  expect(result.exitCode).toBe(1);
  expect(result.output).toContain('✔ counts');
  expect(git(repo, 'status', '--porcelain')).toBe('');
});

test('a narrowed run leaves the other files out', async () => {
  const run = await runCheck(scratchRepo(CART), 'node --test test/*.js', { only: ['test/missing.js'] });
  expect(run.narrowed).toBe(true);
  expect(run.result.output).not.toContain('empty.js');
  expect(run.tests).toMatchObject([{ file: 'test/missing.js', message: expect.stringContaining('coupon.js') }]);
});

test('a test that ends its process leaves the report incomplete', async () => {
  const repo = scratchRepo({ ...CART, 'test/quits.js': `${HEAD} test('quits', () => process.exit(0));` });
  const { report } = await runCheck(repo, 'node --test test/quits.js test/missing.js');
  expect(report?.complete).toBe(false);
});

test('JUnit XML is read only from a regular file that this run wrote', async () => {
  const outside = scratchDir();
  writeFiles(outside, { 'other.xml': XML });
  const repo = scratchRepo({ 'sample.txt': XML });
  expect((await runCheck(repo, 'cp sample.txt out.xml')).statuses).toEqual({ 'cart > adds': 'passed' });
  expect((await runCheck(repo, 'true')).report).toBeNull();
  symlinkSync(outside, join(repo, 'linked'));
  const odd = `touch linked/other.xml; ln -s ${outside}/other.xml link.xml; mkfifo pipe.xml`;
  expect((await runCheck(repo, odd)).report).toBeNull();
});

test('TAP is read whole, however long, with the exit status and output of the command', async () => {
  const script = `echo 1..5000; awk 'BEGIN { for (n = 1; n <= 5000; n++) print "ok " n " - the case with number " n }'; exit 3`;
  const { result, report, tests, narrowed } = await runCheck(scratchRepo(), script, { only: ['a.test.js'] });
  expect([tests.length, report?.complete, result.exitCode, narrowed]).toEqual([5000, true, 3, false]);
  expect(result.output).toContain('number 5000');
});

test('TAP is found between other output, across the pieces in which that is searched', async () => {
  const noise = (bytes) => `yes noise | head -c ${bytes}; echo`;
  const { statuses } = await runCheck(
    scratchRepo(),
    `${noise(131_069)}; echo 1..1; echo ok 1 - adds; ${noise(99_999)}`,
  );
  expect(statuses).toEqual({ adds: 'passed' });
});

test('a linter runs as it is', async () => {
  const { result, report } = await runCheck(scratchRepo(), 'env', { kind: 'lint' });
  expect(result.output).not.toContain('PULLWRIGHT_REPORTS');
  expect(report).toBeNull();
});
