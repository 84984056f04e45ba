/** One job on a fresh machine: its own folders, its own token, and only the secrets that its steps name. */
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { parse } from 'yaml';
import { builtEnv } from '../../support/scratch.ts';
import { holds, interpolateAll } from './expressions.ts';

const SCOPES = ['actions', 'checks', 'contents', 'issues', 'pull_requests', 'statuses', 'workflows'];
export const APP = 'widgets-app[bot]';

/** Stand-ins for GitHub's own actions. They return their outputs, or throw to fail. */
const STAND_INS = {
  'actions/checkout': checkout,
  'actions/setup-node': () => {},
  'actions/upload-artifact'({ run, root }, { name, path }) {
    if (!existsSync(path) || readdirSync(path).length === 0) return;
    run.artifacts[name] = mkdtempSync(join(root, 'artifact-'));
    cpSync(path, run.artifacts[name], { recursive: true });
  },
  'actions/download-artifact'({ run }, { name, path }) {
    if (!run.artifacts[name]) throw new Error(`Artifact not found for name: ${name}`);
    cpSync(run.artifacts[name], path, { recursive: true });
  },
  'actions/create-github-app-token'({ github }, inputs) {
    if (!inputs['client-id'] || !inputs['private-key']) throw new Error('An input is missing');
    const asked = Object.entries(inputs).filter(([name]) => name.startsWith('permission-'));
    const permissions = Object.fromEntries(asked.map(([name, level]) => [name.replace('permission-', ''), level]));
    return { token: github.token(APP, only(permissions)) };
  },
};

/** Gives `{ result, log, summary, outputs }`, where the last three are those of Pullwright's step. */
export async function runJob(runner, run, definition, shared) {
  const { github, root, hooks } = runner;
  const dir = mkdtempSync(join(root, 'job-'));
  const folders = Object.fromEntries(['home', 'temp', 'workspace'].map((name) => [name, join(dir, name)]));
  for (const folder of Object.values(folders)) mkdirSync(folder);
  const permissions = definition.permissions ?? run.workflow.permissions;
  const contexts = {
    ...shared,
    github: { ...shared.github, token: github.token('github-actions[bot]', only(permissions)) },
    runner: { os: 'Linux', temp: folders.temp },
    secrets: github.settings.secrets,
    vars: runner.vars,
    env: {},
    steps: {},
  };
  const report = { result: 'success', log: '', summary: '', outputs: {} };
  const machine = { ...runner, ...folders, dir, run, permissions, contexts, report };
  const cancellable = !String(definition.if).includes('always()');

  for (const step of definition.steps) {
    if (cancellable && run.cancellation.signal.aborted) report.result = 'cancelled';
    if (!holds(step.if, contexts, report.result)) continue;
    try {
      await hooks.beforeStep?.(step, machine);
      const outputs = await runStep(machine, step, cancellable ? run.cancellation.signal : undefined);
      if (step.id) contexts.steps[step.id] = { outputs };
    } catch (error) {
      report.log += `\n${error.message}`;
      if (!step['continue-on-error'] && report.result === 'success') report.result = 'failure';
    }
  }
  rmSync(dir, { recursive: true, force: true });
  return report;
}

function runStep(machine, step, signal) {
  // Scripts install packages and change kernel settings, which a test must not do to its machine.
  if (step.run) return {};
  const inputs = interpolateAll(step.with, machine.contexts);
  if (step.uses.startsWith('./')) return runAction(machine, step, inputs, signal);
  const standIn = STAND_INS[step.uses.split('@')[0]];
  if (!standIn) machine.errors.push(new Error(`The runner has no stand-in for ${step.uses}`));
  return standIn(machine, inputs);
}

async function checkout({ github, workspace, permissions, home }, inputs) {
  if (!permissions.contents) throw new Error('Repository not found');
  const options = { env: builtEnv(home), extendEnv: false, cwd: workspace };
  const paths = inputs['sparse-checkout'] ? [inputs['sparse-checkout']] : [];
  await execa('git', ['--git-dir', github.gitDir, 'archive', inputs.ref, ...paths], options).pipe(
    'tar',
    ['x'],
    options,
  );
}

async function runAction(machine, step, given, signal) {
  const { github, dir, contexts, report } = machine;
  const folder = join(machine.workspace, step.uses);
  const action = parse(readFileSync(join(folder, 'action.yml'), 'utf8'));
  const unknown = Object.keys(given).filter((name) => !(name in action.inputs));
  if (unknown.length > 0) throw new Error(`Unexpected inputs: ${unknown}`);
  const defaults = Object.entries(action.inputs).map(([name, input]) => [name, input.default ?? '']);
  const inputs = Object.entries({ ...interpolateAll(Object.fromEntries(defaults), contexts), ...given });

  const files = {
    GITHUB_EVENT_PATH: JSON.stringify(contexts.github.event),
    GITHUB_OUTPUT: '',
    GITHUB_STEP_SUMMARY: '',
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(dir, name), content);
  const env = builtEnv(machine.home, {
    ...interpolateAll(step.env, contexts),
    ...Object.fromEntries(Object.keys(files).map((name) => [name, join(dir, name)])),
    ...{ GITHUB_ACTIONS: 'true', GITHUB_API_URL: github.apiUrl, GITHUB_SERVER_URL: github.apiUrl },
    ...{ GITHUB_REPOSITORY: contexts.github.repository, GITHUB_EVENT_NAME: contexts.github.event_name },
    ...{ GITHUB_RUN_ID: String(machine.run.id), GITHUB_WORKSPACE: machine.workspace, RUNNER_TEMP: machine.temp },
    ACTIONS_RUNTIME_TOKEN: 'made-up-runtime-token-0123456789',
    ...Object.fromEntries(inputs.map(([name, value]) => [`INPUT_${name.toUpperCase()}`, value])),
  });
  const child = execa(process.execPath, [join(folder, action.runs.main)], {
    ...{ cwd: machine.workspace, env, extendEnv: false, reject: false, all: true, stdin: 'ignore' },
  });
  const interrupt = () => child.kill('SIGINT');
  signal?.addEventListener('abort', interrupt);
  machine.run.process = child;
  const { exitCode, all } = await child;
  signal?.removeEventListener('abort', interrupt);

  const written = readFileSync(env.GITHUB_OUTPUT, 'utf8').matchAll(/^(.+)<<(.+)\n(.*)\n\2$/gm);
  report.outputs = Object.fromEntries([...written].map(([, name, , value]) => [name, value]));
  report.summary = readFileSync(env.GITHUB_STEP_SUMMARY, 'utf8');
  report.log += all;
  const undeclared = Object.keys(report.outputs).filter((name) => !(name in action.outputs));
  if (undeclared.length > 0) machine.errors.push(new Error(`action.yml does not declare ${undeclared}`));
  if (exitCode !== 0) throw new Error(`Process completed with exit code ${exitCode}.`);
  return report.outputs;
}

function only(permissions) {
  return Object.fromEntries(SCOPES.map((scope) => [scope, permissions[scope.replace('_', '-')] ?? 'none']));
}
