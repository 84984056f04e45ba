import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { stringify } from 'yaml';

/**
 * Times the board over HTTP, for a local forge whose every second issue has a three-task plan and a status comment.
 * `cli` is the built `dist/cli.js`. In milliseconds: the `first` load, and the medians of a load that shares the last
 * look (`cached`), of a `search`, and of the slowest load in each wait for a changed issue to show (`fresh`).
 */
export async function measureBoard(cli, { issues = 1000, rounds = 5 } = {}) {
  const home = mkdtempSync(join(tmpdir(), 'pullwright-bench-'));
  const dir = join(home, 'project');
  const env = { PATH: process.env.PATH, HOME: home, GIT_CONFIG_NOSYSTEM: '1' };
  await createProject(dir, env, issues);
  const child = spawn(process.execPath, [cli, 'ui', '--local'], { cwd: dir, env, stdio: ['ignore', 'pipe', 'ignore'] });
  const ended = once(child, 'exit');
  try {
    const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), ended]);
    const url = /http\S+/.exec(String(line))?.[0];
    if (!url) throw new Error(`${cli} ui printed no address.`);
    const cookie = (await fetch(url, { redirect: 'manual' })).headers.get('set-cookie').split(';')[0];
    const load = async (path) => {
      const started = performance.now();
      const page = await (await fetch(new URL(path, url), { headers: { cookie } })).text();
      if (!page.includes(`On ${issues.toLocaleString('en')} issues`)) throw new Error(`Not the whole board:\n${page}`);
      return { ms: performance.now() - started, page };
    };

    const first = await load('/');
    const times = { cached: [], search: [], fresh: [] };
    for (let round = 0; round < rounds; round++) {
      writeIssue(dir, issues, `Changed in round ${round}`);
      let [slowest, page] = [0, ''];
      while (!page.includes(`Changed in round ${round}`)) {
        await sleep(250);
        const loaded = await load('/');
        [slowest, page] = [Math.max(slowest, loaded.ms), loaded.page];
      }
      times.fresh.push(slowest);
      times.cached.push((await load('/')).ms);
      times.search.push((await load('/?q=upload+77')).ms);
    }
    const medians = Object.entries(times).map(([name, all]) => [
      name,
      Math.round(all.sort((a, b) => a - b)[rounds >> 1]),
    ]);
    return {
      issues,
      first: Math.round(first.ms),
      ...Object.fromEntries(medians),
      bytes: Buffer.byteLength(first.page),
    };
  } finally {
    child.kill();
    await ended;
    rmSync(home, { recursive: true, force: true });
  }
}

async function createProject(dir, env, issues) {
  mkdirSync(join(dir, '.pullwright/issues'), { recursive: true });
  for (let number = 1; number <= issues; number++) {
    writeIssue(dir, number, `Upload ${number} times out`);
    if (number % 2) continue;
    mkdirSync(join(dir, `tasks/${number}`), { recursive: true });
    for (const task of ['001', '002', '003']) {
      const front = stringify({ id: `${number}-${task}`, issue: number, title: `Step ${task}` });
      const text = `---\n${front}---\n\n## Description\n\nRetry.\n\n## Acceptance Criteria\n\n- It retries\n`;
      writeFileSync(join(dir, `tasks/${number}/${task}-step.md`), text);
    }
  }
  const identity = ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.test'];
  for (const args of [
    ['init', '--initial-branch=main'],
    ['add', 'tasks'],
    ['commit', '--message=Plans'],
  ]) {
    await execa('git', [...identity, ...args], { cwd: dir, env, extendEnv: false });
  }
}

function writeIssue(dir, number, title) {
  const at = new Date().toISOString();
  const body = 'A large upload fails after thirty seconds, and nothing says why.\n'.repeat(5);
  const events = number % 2 ? [] : [{ kind: 'comment', id: number, at, body: `<!-- pullwright:status -->\n${body}` }];
  const issue = { version: 1, number, title, createdAt: at, state: 'open', labels: [], body, events };
  writeFileSync(join(dir, `.pullwright/issues/${number}.yml`), stringify(issue));
}
