import { describe } from 'vitest';
import { contractTests } from '../../agent/contract.ts';
import { writeResult } from '../../agent/job.ts';
import { PROGRAMS, programWith, runConfined, runsCommand } from './programs.ts';

describe.each(Object.keys(PROGRAMS))('%s', (name) => {
  async function make(command, fields) {
    return (await programWith(name, runsCommand(name, `${command}\n${writeResult(fields)}`))).agent;
  }
  // One outcome will do: the programs are slow to start, and share the reading of the result with the command agent.
  contractTests(make, { runJob: runConfined, outcomes: ['question'] });
});
