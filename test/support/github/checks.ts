import { userNamed } from './access.ts';
import { hasCommit } from './bare.ts';
import { checkLength, invalid, Refusal } from './refusal.ts';
import { change, nextId, now, sameName } from './state.ts';

const conclusions = {
  pending: null,
  passed: 'success',
  failed: 'failure',
  cancelled: 'cancelled',
  skipped: 'skipped',
  'awaiting-approval': 'action_required',
};
const statusStates = { pending: 'pending', passed: 'success', failed: 'failure' };

export function addStatus(hub, actor, commit, { context = 'default', state, description = null, url = null }) {
  if (!hasCommit(hub, commit)) throw new Refusal(422, `No commit found for SHA: ${commit}`);
  if (!['error', 'failure', 'pending', 'success'].includes(state)) throw invalid('Status', { field: 'state' });
  checkLength('Status', 'description', description, 140);
  if (/[\u{10000}-\u{10FFFF}]/u.test(description ?? '')) {
    throw invalid('Status', { field: 'description', message: "description doesn't accept 4-byte Unicode" });
  }
  if (url && !/^https?:\/\//.test(url))
    throw invalid('Status', { field: 'target_url', message: 'target_url must use http(s) scheme' });
  const status = { id: nextId(hub), commit, context, state, description, url, creator: actor, createdAt: now(hub) };
  change(hub, { name: 'status', actor, status }, () => hub.statuses.push(status));
  return status;
}

export function latestStatuses(hub, commit) {
  const all = hub.statuses.filter((status) => status.commit === commit);
  return all.filter((status) => status === all.findLast((one) => sameName(one.context, status.context)));
}

export function suitesOf(hub, commit) {
  return hub.suites.filter((suite) => suite.commit === commit);
}

export function latestRuns({ runs }) {
  return runs.filter((run) => run === runs.findLast((one) => one.name === run.name));
}

/** Null while it is running. */
export function conclusionOf(suite) {
  if (suite.held) return 'action_required';
  const all = latestRuns(suite).map((run) => run.conclusion);
  if (all.includes(null)) return null;
  return ['action_required', 'failure', 'cancelled', 'success', 'skipped'].find((one) => all.includes(one)) ?? null;
}

export function reportCi(hub, commit, report) {
  const { name = 'test', state, via = 'actions', summary = null, log = '' } = report;
  if (!(state in (via === 'status' ? statusStates : conclusions))) throw new Error(`"${state}" is no state for ${via}`);
  if (!hasCommit(hub, commit)) throw new Error(`The GitHub simulator has no commit ${commit}`);
  const actor = userNamed(hub, report.by ?? 'maintainer');
  if (via === 'status') {
    const url = 'https://ci.example.test/build';
    return addStatus(hub, actor, commit, { context: name, state: statusStates[state], description: summary, url }).id;
  }

  const suite = suiteFor(hub, commit, report);
  // A workflow run that awaits approval counts as completed, and has no jobs.
  suite.held = via === 'actions' && state === 'awaiting-approval';
  let run = null;
  if (!suite.held) {
    run = suite.runs.find((one) => one.name === name && one.conclusion === null) ?? { id: nextId(hub), name, suite };
    change(hub, { name: 'check_run', action: state === 'pending' ? 'created' : 'completed', actor, run, suite }, () => {
      Object.assign(run, { conclusion: conclusions[state], summary, log });
      if (!suite.runs.includes(run)) suite.runs.push(run);
    });
  }
  if (conclusionOf(suite) !== null) {
    for (const event of suite.workflow ? ['check_suite', 'workflow_run'] : ['check_suite']) {
      change(hub, { name: event, action: 'completed', actor, suite }, () => {});
    }
  }
  return run?.id ?? null;
}

function suiteFor(hub, commit, { via = 'actions', workflow: file = 'ci.yml', event = 'pull_request', newRun }) {
  // Any app that may write checks gets a suite, whether or not it ever reports.
  if (suitesOf(hub, commit).length === 0)
    hub.suites.push({ id: nextId(hub), commit, app: 'idle-app', workflow: null, runs: [] });
  const [app, workflow] = via === 'actions' ? ['github-actions', file.split('/').at(-1)] : ['some-ci', null];
  const found = suitesOf(hub, commit).findLast(
    (one) => one.app === app && one.workflow === workflow && one.event === event,
  );
  if (found && !newRun) return found;
  hub.suites.push({ id: nextId(hub), commit, app, workflow, event, runs: [] });
  return hub.suites.at(-1);
}

/** Why a required check does not let this commit be merged, in GitHub's words, or null. */
export function problemWithCheck(hub, commit, name) {
  const suites = suitesOf(hub, commit).filter((suite) => suite.event !== 'workflow_dispatch');
  const run = suites.flatMap(latestRuns).findLast((one) => one.name === name);
  const status = latestStatuses(hub, commit).find((one) => sameName(one.context, name));
  const states = [run && (run.conclusion ?? 'pending'), status?.state].filter(Boolean);
  if (states.length === 0) return 'expected';
  if (states.includes('pending')) return 'in progress';
  return states.every((state) => state === 'success' || state === 'skipped') ? null : 'failing';
}
