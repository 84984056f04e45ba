import { builtEnv, scratchDir, scratchRepo } from '../support/scratch.ts';

/** Runs the agent on a small repository, and gives back all that can be seen of the run. */
export async function runJob(agent, { files, onEvent, ...overrides } = {}) {
  const events = [];
  const job = {
    role: 'implement',
    issue: 7,
    task: '7-001',
    prompt: 'Fix the greeting.',
    instructions: null,
    worktree: overrides.worktree ?? scratchRepo(files),
    scratch: scratchDir(),
    env: builtEnv(scratchDir()),
    timeLimitMs: 100_000,
    signal: new AbortController().signal,
    onEvent(event) {
      events.push(event);
      onEvent?.(event);
    },
    ...overrides,
  };
  const result = await agent.run(job);
  const of = (kind) => events.filter((event) => event.kind === kind);
  return { job, result, of, spends: of('spend').map((event) => event.spend) };
}
