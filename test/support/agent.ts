import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { writeFiles } from './scratch.ts';

export function taskFile(id, { title = `Task ${id}`, after = [] } = {}) {
  const front = `id: "${id}"\nissue: ${Number.parseInt(id, 10)}\ntitle: ${JSON.stringify(title)}\ndepends_on: ${JSON.stringify(after)}`;
  return `---\n${front}\n---\n\n## Description\n\nDo ${id}.\n\n## Acceptance Criteria\n\n- ${id}.txt exists\n`;
}

/** Task files from `{ '1-001': [], '1-002': ['1-001'] }`. */
export function planFiles(graph) {
  const entries = Object.entries(graph).map(([id, after]) => [taskPath(id), taskFile(id, { after })]);
  return Object.fromEntries(entries);
}

export function taskPath(id) {
  return `tasks/${id.replace('-', '/')}-task.md`;
}

/** A one-task plan, a file per task, and an approval. */
export const GOOD_AGENT = {
  plan: ({ issue, write }) => write(planFiles({ [`${issue}-001`]: [] })),
  implement: ({ task, write }) => write({ [`${task}.txt`]: `${task}\n` }),
  fix: ({ write, nth }) => write({ [`fix-${nth}.txt`]: 'fixed\n' }),
  respond: ({ nth }) => ({ summary: `Answer ${nth}.` }),
  review: () => ({ verdict: 'APPROVE', summary: 'Fine.' }),
};

/**
 * A real `command` agent process whose behaviour the test writes in line, one function per role. A function gets
 * `{ role, issue, task, nth, prompt, cwd, env, pid, write, read }` and returns the result JSON, which may also hold
 * `exit` and `stdout`. `nth` counts the calls for that role and task from 1. Change `roles` at any time.
 */
export async function startAgent(behaviour = {}) {
  const roles = { ...GOOD_AGENT, ...behaviour };
  const calls = [];
  const errors = [];
  const server = createServer(async (request, response) => {
    const { env, cwd, ...rest } = await json(request);
    const [role, issue, task] = [env.PULLWRIGHT_ROLE, Number(env.PULLWRIGHT_ISSUE), env.PULLWRIGHT_TASK];
    const nth = calls.filter((other) => other.role === role && other.task === task).length + 1;
    const call = { ...rest, env, cwd, role, issue, task, nth };
    calls.push(call);
    const read = (path) => (existsSync(join(cwd, path)) ? readFileSync(join(cwd, path), 'utf8') : null);
    try {
      response.end(
        JSON.stringify((await roles[role]({ ...call, read, write: (files) => writeFiles(cwd, files) })) ?? {}),
      );
    } catch (error) {
      errors.push(error);
      response.end('{"exit":1}');
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    roles,
    calls,
    command: `"${process.execPath}" "${join(import.meta.dirname, 'agent-stub.cjs')}" http://127.0.0.1:${server.address().port}`,
    callsTo: (role) => calls.filter((call) => call.role === role),
    /** Throws what a role's function threw, such as a failed assertion. */
    stop() {
      server.closeAllConnections();
      server.close();
      if (errors.length > 0) throw errors[0];
    },
  };
}

/** A function whose callers all wait until `count` of them have called it. */
export function meetingOf(count) {
  let arrived = 0;
  let open = null;
  const everyone = new Promise((resolve) => {
    open = resolve;
  });
  return () => {
    if (++arrived === count) open();
    return everyone;
  };
}

export const never = () => new Promise(() => {});
