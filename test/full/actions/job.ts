/** One job on a fresh machine: its own folders, its own token, and only the secrets that its steps name. */
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { inject } from 'vitest';
import { parse } from 'yaml';
import { builtEnv } from '../../support/scratch.ts';
import { nodeProgram } from '../install/tools.ts';
import { holds, interpolate, interpolateAll } from './expressions.ts';
import { only, STAND_INS } from './stand-ins.ts';

/** Stands for a published copy of the action. */
export const ACTION_REF = 'acme/pullwright@v1';

/** A script with one of these words would change this machine, and is never run. */
const CHANGES_THE_MACHINE = /\b(sudo|sysctl|apt|apt-get)\b/;

/**
 * Gives `{ result, jobOutputs, notRun, log, summary, outputs }`, where the last two are those of Pullwright's step.
 * Once a hook has set `run.lost`, the machine is gone: no later step runs, and the job has no outputs.
 */
export async function runJob(runner, run, name, shared) {
  const { github, root, hooks } = runner;
  const definition = run.workflow.jobs[name];
  const dir = mkdtempSync(join(root, 'job-'));
  const folders = Object.fromEntries(['home', 'temp', 'workspace', 'tools'].map((one) => [one, join(dir, one)]));
  for (const folder of Object.values(folders)) mkdirSync(folder);
  const permissions = definition.permissions ?? run.workflow.permissions;
  const token = github.token('github-actions[bot]', only(permissions));
  const contexts = {
    ...shared,
    github: { ...shared.github, token, workspace: folders.workspace },
    runner: { os: 'Linux', temp: folders.temp, tool_cache: folders.tools },
    secrets: github.settings.secrets,
    vars: runner.vars,
    env: {},
    steps: {},
  };
  const report = { result: 'success', log: '', summary: '', outputs: {}, jobOutputs: {}, notRun: [] };
  const machine = { ...runner, ...folders, dir, run, permissions, contexts, report, paths: [] };
  const signal = String(definition.if).includes('always()') ? undefined : run.cancellation.signal;
  const listed = run.dispatched && github.startJob(run.dispatched, name);
  run.lost = false;

  for (const step of definition.steps) {
    if (signal?.aborted) report.result = 'cancelled';
    listed?.startStep(step.name ?? `Run ${step.uses ?? step.run.split('\n')[0]}`);
    const conclusion = holds(step.if, contexts, report.result) ? await conclude(step) : 'skipped';
    if (run.lost) break;
    listed?.endStep(conclusion);
    if (conclusion === 'failure' && report.result === 'success') report.result = 'failure';
  }
  if (run.lost) report.result = 'failure';
  else report.jobOutputs = interpolateAll(definition.outputs, contexts);
  listed?.end(report.result);
  rmSync(dir, { recursive: true, force: true });
  return report;

  async function conclude(step) {
    try {
      await hooks.beforeStep?.(step, machine);
      await runStep(machine, step, signal);
      return 'success';
    } catch (error) {
      report.log += `\n${error.message}`;
      if (step.with?.stage && !signal?.aborted) report.actionFailed = true;
      if (signal?.aborted) return 'cancelled';
      return step['continue-on-error'] ? 'success' : 'failure';
    }
  }
}

async function runStep(machine, step, signal) {
  if (step.run) return runScript(machine, step, signal);
  const inputs = interpolateAll(step.with, machine.contexts);
  if (step.uses.startsWith('./') || step.uses === ACTION_REF) return runAction(machine, step, inputs, signal);
  const standIn = STAND_INS[step.uses.split('@')[0]];
  if (!standIn) machine.errors.push(new Error(`The runner has no stand-in for ${step.uses}`));
  machine.contexts.steps[step.id] = { outputs: await standIn(machine, inputs) };
}

async function runScript(machine, step, signal) {
  const script = interpolate(step.run, machine.contexts);
  if (CHANGES_THE_MACHINE.test(script)) return void machine.report.notRun.push(step.name ?? script);
  const file = join(machine.dir, 'script.sh');
  writeFileSync(file, script);
  await runProcess(machine, step, ['bash', '-e', file], {}, signal);
}

async function runAction(machine, step, given, signal) {
  const { contexts, report } = machine;
  const folder = step.uses === ACTION_REF ? join(inject('built'), 'dist/action') : join(machine.workspace, step.uses);
  const action = parse(readFileSync(join(folder, 'action.yml'), 'utf8'));
  const unknown = Object.keys(given).filter((name) => !(name in action.inputs));
  if (unknown.length > 0) throw new Error(`Unexpected inputs: ${unknown}`);
  const defaults = Object.entries(action.inputs).map(([name, input]) => [name, input.default ?? '']);
  const inputs = Object.entries({ ...interpolateAll(Object.fromEntries(defaults), contexts), ...given });
  const env = {
    ACTIONS_RUNTIME_TOKEN: 'made-up-runtime-token-0123456789',
    ...Object.fromEntries(inputs.map(([name, value]) => [`INPUT_${name.toUpperCase()}`, value])),
  };
  const node = await nodeProgram(action.runs.using.replace('node', ''));
  try {
    await runProcess(machine, step, [node, join(folder, action.runs.main)], env, signal);
  } finally {
    report.outputs = contexts.steps[step.id].outputs;
    report.summary = readFileSync(join(machine.dir, 'GITHUB_STEP_SUMMARY'), 'utf8');
    const undeclared = Object.keys(report.outputs).filter((name) => !(name in action.outputs));
    if (undeclared.length > 0) machine.errors.push(new Error(`action.yml does not declare ${undeclared}`));
  }
}

/** As GitHub's runner does, it reads what the step wrote to the command files however the step ended. */
async function runProcess(machine, step, [program, ...args], extraEnv, signal) {
  const { github, dir, contexts } = machine;
  const files = {
    GITHUB_EVENT_PATH: JSON.stringify(contexts.github.event),
    ...{ GITHUB_OUTPUT: '', GITHUB_ENV: '', GITHUB_PATH: '', GITHUB_STEP_SUMMARY: '' },
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(dir, name), content);
  const env = builtEnv(machine.home, {
    ...{ PATH: [...machine.paths, process.env.PATH].join(':'), ...machine.machineEnv },
    ...{ ...contexts.env, ...interpolateAll(step.env, contexts) },
    ...Object.fromEntries(Object.keys(files).map((name) => [name, join(dir, name)])),
    ...{ GITHUB_ACTIONS: 'true', GITHUB_API_URL: github.apiUrl, GITHUB_SERVER_URL: github.apiUrl },
    ...{ GITHUB_REPOSITORY: contexts.github.repository, GITHUB_EVENT_NAME: contexts.github.event_name },
    ...{ GITHUB_RUN_ID: String(machine.run.id), GITHUB_WORKSPACE: machine.workspace },
    ...{ RUNNER_TEMP: machine.temp, RUNNER_TOOL_CACHE: machine.tools, ...extraEnv },
  });
  const child = execa(program, args, {
    ...{ cwd: machine.workspace, env, extendEnv: false, reject: false, all: true, stdin: 'ignore' },
  });
  const interrupt = () => child.kill('SIGINT');
  signal?.addEventListener('abort', interrupt);
  machine.run.process = child;
  const { exitCode, all } = await child;
  signal?.removeEventListener('abort', interrupt);

  contexts.steps[step.id] = { outputs: assignmentsIn(env.GITHUB_OUTPUT) };
  Object.assign(contexts.env, assignmentsIn(env.GITHUB_ENV));
  machine.paths.unshift(...readFileSync(env.GITHUB_PATH, 'utf8').split('\n').filter(Boolean).reverse());
  machine.report.log += all;
  if (exitCode !== 0) throw new Error(`Process completed with exit code ${exitCode}.`);
}

function assignmentsIn(file) {
  const found = readFileSync(file, 'utf8').matchAll(/^([\w-]+)(?:=(.*)|<<(.+)\n([\s\S]*?)\n\3)$/gm);
  return Object.fromEntries([...found].map(([, name, short, , long]) => [name, short ?? long]));
}
