import { describe } from 'vitest';
import { commandAgent } from '../../src/agent/command.ts';
import { call, report } from '../support/model.ts';
import { contractTests } from './contract.ts';
import { builtInAgent, writeResult } from './job.ts';

// The four agent programs meet the same tests in test/full/agents.

describe('the command agent', () => {
  contractTests((command, fields) => commandAgent(`${command}\n${writeResult({ costUsd: 0.01, ...fields })}`));
});

describe('the built-in agent', () => {
  contractTests(async (command, fields) => (await builtInAgent([call('shell', { command }), report(fields)])).agent);
});
