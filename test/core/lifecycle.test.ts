import { expect, test } from 'vitest';
import { parseConfig } from '../../src/core/config/config.ts';
import { liveHead } from '../../src/core/lifecycle/facts.ts';
import { decide } from '../../src/core/lifecycle/lifecycle.ts';
import { BOT, comment, event, facts, HEADS, PLAN, proposal, pull, STRANGER } from '../support/facts.ts';

const byStranger = { author: STRANGER };
const question = { question: { phase: 'plan', text: 'Why?', readUpTo: { comment: 0, edit: null } } };
const stop = (phase) => ({ stop: { phase, reason: 'A limit.', tasks: [] } });
const planPull = (more) => ({ pulls: [pull('plan')], proposed: PLAN, ...more });
const reviewed = (verdict, head) => ({ proposals: { plan: proposal({ verdict, head }), implementation: null } });
const autoWork = (verdict, head) =>
  planPull({ config: 'auto_work: true', record: reviewed(verdict, head), delivered: true });
const finished = { pending: [], done: [], awaited: [], problems: [] };
const merged = [pull('plan', 'merged'), pull('implementation', 'merged')];
const repairs = (...heads) => ({ repairs: heads.map((head) => ({ kind: 'ci', head, note: '' })) });
const outage = (year) => ({ outage: { workers: ['a'], notBefore: `${year}-01-01T00:00:00Z`, reason: 'Down.' } });
function ours(more, ci, change) {
  const own = {
    ...pull('implementation'),
    title: 'feat(#1): An issue',
    ci: { state: ci, failures: [{ name: 'ci', summary: more.summary ?? 'failure' }] },
    ...change,
  };
  return { accepted: finished, pulls: [own], ...more };
}

// biome-ignore format: one row a line
const TABLE = [
  ["a stranger's issue", byStranger, 'new', 'admission'],
  ["a bot's issue", { author: BOT }, 'new', 'admission'],
  ["a writer's issue under start: label", { config: 'start: label' }, 'new', 'admission'],
  ['bot:go from a stranger', { ...byStranger, events: [event('labeled', 'bot:go', STRANGER)] }, 'new', 'admission'],
  ['bot:go taken off again', { ...byStranger, events: [event('labeled', 'bot:go'), event('unlabeled', 'bot:go')] }, 'new', 'admission'],
  ['a state label set by hand', { ...byStranger, events: [event('labeled', 'bot:tasks-accepted')] }, 'new', 'admission'],
  ["a writer's issue", {}, 'investigating', 'plan'],
  ['bot:go from a writer', { ...byStranger, events: [event('labeled', 'BOT:Go')] }, 'investigating', 'plan'],
  ['/bot plan from a writer', { ...byStranger, events: [comment('/bot plan')] }, 'investigating', 'plan'],
  ['a rename by a stranger after admission', { ...byStranger, events: [comment('/bot plan'), event('renamed', null, STRANGER)] }, 'investigating', 'vouching'],
  ['a plan pushed, with no pull request yet', { proposed: PLAN, record: reviewed('APPROVE') }, 'investigating', 'propose'],
  ['a question', { record: question }, 'needs-clarification', 'answer'],
  ["a stranger's answer", { record: question, events: [comment('Because', STRANGER)] }, 'needs-clarification', 'answer'],
  ['/bot status, which answers nothing', { record: question, events: [comment('/bot status')] }, 'needs-clarification', 'answer'],
  ["a writer's answer", { record: question, events: [comment('Because')] }, 'investigating', 'plan'],
  ["a writer's edit", { record: question, edited: true }, 'investigating', 'plan'],
  ['a plan pull request', planPull(), 'tasks-proposed', 'merge'],
  ['a plan pull request from a fork', { pulls: [{ ...pull('plan'), fromFork: true }] }, 'investigating', 'plan'],
  ['a review that is not posted yet', planPull({ record: reviewed('APPROVE') }), 'tasks-proposed', 'propose'],
  ['auto-work, approved', autoWork('APPROVE'), 'tasks-proposed', 'merge-plan'],
  ['auto-work, another commit approved', autoWork('APPROVE', 'f'.repeat(40)), 'tasks-proposed', 'review'],
  ['auto-work, changes requested', autoWork('REQUEST_CHANGES'), 'tasks-proposed', 'merge'],
  ['auto-work, no verdict', autoWork(null), 'tasks-proposed', 'merge'],
  ['auto-work by a label from a stranger', { ...autoWork('APPROVE'), config: '', events: [event('labeled', 'bot:auto-work', STRANGER)] }, 'tasks-proposed', 'merge'],
  ["auto-work quoted in a writer's body", { ...autoWork('APPROVE'), config: '', body: '> bot:auto-work' }, 'tasks-proposed', 'merge'],
  ["auto-work in a writer's body", { ...autoWork('APPROVE'), config: '', body: 'Use `bot:auto-work`.' }, 'tasks-proposed', 'merge-plan'],
  ['tasks on the base branch, even if not admitted', { ...byStranger, accepted: PLAN }, 'tasks-accepted', 'implement'],
  ['tasks on the base branch, after planning had stopped', { accepted: PLAN, record: stop('plan') }, 'tasks-accepted', 'implement'],
  ['/bot plan over accepted tasks', { accepted: PLAN, events: [comment('/bot plan')] }, 'investigating', 'plan'],
  ['every task done, and nothing verified', { accepted: finished }, 'tasks-accepted', 'implement'],
  ['an implementation pull request', { accepted: finished, pulls: [pull('implementation')] }, 'in-review', 'merge'],
  ['a plan pull request closed', { pulls: [pull('plan', 'closed')] }, 'needs-human-review', 'retry'],
  ['an implementation pull request closed', { accepted: finished, pulls: [pull('implementation', 'closed')] }, 'needs-human-review', 'retry'],
  ['/bot retry before it was closed', { events: [comment('/bot retry')], pulls: [pull('plan', 'closed')] }, 'needs-human-review', 'retry'],
  ['/bot retry after it was closed', { pulls: [pull('plan', 'closed')], events: [comment('/bot retry')] }, 'investigating', 'plan'],
  ['a limit reached', { accepted: PLAN, record: stop('implementation') }, 'needs-human-review', 'retry'],
  ["a stranger's /bot retry", { record: stop('plan'), events: [comment('/bot retry', STRANGER)] }, 'needs-human-review', 'retry'],
  ['a broken plan on the base branch', { accepted: { ...PLAN, problems: ['A cycle'] } }, 'needs-human-review', 'mended-plan'],
  ['a merged plan whose files are gone', { pulls: [pull('plan', 'merged')] }, 'needs-human-review', 'retry'],
  ['merged code, with tasks left', { pulls: merged, accepted: PLAN }, 'tasks-accepted', 'implement'],
  ['merged code', { pulls: merged }, 'completed', 'close'],
  ['merged code that GitHub closed first', { pulls: merged, open: false }, 'completed', 'none'],
  ['completed, then reopened by a writer', { pulls: merged, events: [event('reopened')] }, 'investigating', 'plan'],
  ['completed, then reopened by a stranger', { pulls: merged, events: [event('reopened', null, STRANGER)] }, 'new', 'admission'],
  ['closed by a person', { accepted: PLAN, open: false }, 'tasks-accepted', 'reopening'],
  ['a request, on an issue that is not admitted', { ...byStranger, events: [comment('/bot is this a bug?')] }, 'new', 'respond'],
  ['a request, on a stopped issue', { record: stop('plan'), events: [comment('/bot why?')] }, 'needs-human-review', 'respond'],
  ['a request that answers our question', { record: question, events: [comment('/bot use blue')] }, 'investigating', 'plan'],
  ['a request, while paused', { events: [comment('/bot stop'), comment('/bot why?')] }, 'investigating', 'resume'],
  ['a conflict', ours({ conflicts: ['a.js'] }, 'failed'), 'in-review', 'repair-conflict'],
  ['red CI', ours({}, 'failed'), 'in-review', 'repair-ci'],
  ['red CI that the agent could not fix', ours({ record: repairs(HEADS.implementation) }, 'failed'), 'needs-human-review', 'retry'],
  ['cancelled CI', ours({ summary: 'cancelled' }, 'failed'), 'in-review', 'merge'],
  ['red CI after two fixes', ours({ record: repairs('1', '2') }, 'failed'), 'needs-human-review', 'retry'],
  ['CI that passed on a second run', ours({ record: repairs(HEADS.implementation) }, 'passed'), 'in-review', 'merge'],
  ['red CI on an outdated commit', ours({}, 'failed', { head: 'e'.repeat(40) }), 'in-review', 'merge'],
  ["red CI on a person's pull request", ours({}, 'failed', { title: 'My own work' }), 'in-review', 'merge'],
  ["the day's budget is spent", { spentToday: 100 }, 'needs-human-review', 'budget'],
  ['a spent budget, with nothing due', planPull({ spentToday: 100 }), 'tasks-proposed', 'merge'],
  ['an outage', { record: outage('2030') }, 'investigating', 'provider'],
  ['an outage, waited out', { record: outage('2020') }, 'investigating', 'plan'],
  ['an outage, and /bot resume', { record: outage('2030'), events: [comment('/bot resume')] }, 'investigating', 'plan'],
  ['a cancelled worker', { record: { cancelled: { at: '2026-01-01T00:00:00Z', comment: 0 } } }, 'investigating', 'resume'],
  ["a reader's pull request from our plan branch", { ...autoWork('APPROVE'), pulls: [{ ...pull('plan'), author: STRANGER }] }, 'tasks-proposed', 'merge'],
  ["a reader's pull request from our code branch", ours({}, 'failed', { author: STRANGER }), 'in-review', 'merge'],
  ['a retry after planning again had stopped', planPull({ config: 'auto_work: true', record: stop('plan'), events: [comment('/bot retry')] }), 'tasks-proposed', 'plan'],
  ["a person's own issue/1, merged, on an issue that is not ours", { ...byStranger, pulls: [pull('implementation', 'merged')] }, 'new', 'admission'],
  ['reopened by a stranger, and since answered', { pulls: merged, events: [event('reopened', null, STRANGER)], record: { behind: merged.map(({ number }) => number) } }, 'new', 'admission'],
  ['closed by a writer, reopened by a triager', { events: [event('closed'), event('reopened', null, STRANGER)] }, 'investigating', 'resume'],
  ['a second request after our question', { record: question, events: [comment('Blue'), comment('/bot why?')] }, 'investigating', 'respond'],
  ["a command by the name of an App that has posted here", { events: [comment('<!-- pullwright:status 1 -->', BOT), comment('@some stop')] }, 'investigating', 'resume'],
  ["a command by another bot's name", { events: [comment('Hello', BOT), comment('@some stop')] }, 'investigating', 'plan'],
  ['paused by label', { events: [event('labeled', 'bot:paused')] }, 'investigating', 'resume'],
  ['paused by a stranger', { events: [event('labeled', 'bot:paused', STRANGER)] }, 'investigating', 'plan'],
  ['/bot stop', { events: [comment('/bot stop')] }, 'investigating', 'resume'],
  ['/bot stop, then resume', { events: [comment('/bot stop'), comment('/bot resume')] }, 'investigating', 'plan'],
];

test.for(TABLE)('%s', ([, given, state, due]) => {
  const { step, ...decision } = decide(facts(given), parseConfig(given.config ?? ''));
  expect([decision.state, step.kind === 'wait' ? step.for.kind : step.kind]).toEqual([state, due]);
});

test('facts and decisions are plain data, and deciding changes nothing', () => {
  for (const [, given] of TABLE) {
    const [before, config] = [facts(given), parseConfig(given.config ?? '')];
    const copy = JSON.parse(JSON.stringify(before));
    expect(JSON.parse(JSON.stringify(decide(before, config)))).toEqual(decide(copy, config));
    expect(before).toEqual(copy);
  }
});

test("a closed pull request's commit is given up, unless the retry has made the very same one", () => {
  const known = { issue: { number: 1, pulls: [{ number: 2, state: 'closed', head: 'a' }] }, heads: { plan: 'a' } };
  const record = (plan) => ({ behind: [2], superseded: { branch: null }, proposals: { plan } });
  const heads = [null, { head: 'b' }, { head: 'a' }].map((plan) => liveHead(known, record(plan), 'plan'));
  expect(heads).toEqual([null, null, 'a']);
});
