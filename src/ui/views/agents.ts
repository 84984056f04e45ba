import { html } from 'hono/html';
import type { AgentEvent, Role } from '../../agent/agent.ts';
import { CHECK_RESULTS } from '../../core/evidence/verdict.ts';
import { formatDuration } from '../../core/text/duration.ts';
import { excerpt, shorten } from '../../core/text/truncate.ts';
import type { Entry } from '../../runtime/runs/entry.ts';
import type { Lane } from '../activity.ts';
import type { Tone } from '../issue-summary.ts';
import type { Detail } from '../project.ts';
import { CHECK_TONES } from './evidence.ts';
import { markdown, withCode } from './markdown.ts';
import { type Html, money, type Part, section, sign } from './parts.ts';

type ToolResult = Extract<AgentEvent, { kind: 'tool-result' }>;

const MAX_LANES = 60;
const MAX_ENTRIES = { running: 300, ended: 120 };
const MAX_OUTPUT = 4000;
const ROLES: Record<Role, string> = {
  plan: 'Plan',
  solve: 'Solve',
  implement: 'Implement',
  fix: 'Fix',
  review: 'Review',
  respond: 'Answer',
  step: 'Extra step',
  setup: 'Find the commands',
};
const STATES: Record<Lane['state'], [Tone, string]> = {
  running: ['busy', 'running'],
  done: ['good', 'ended'],
  stuck: ['bad', 'stuck'],
  halted: ['quiet', 'cut short'],
};

export function agents({ activity, facts, decision, project }: Detail): Part {
  if (activity.lanes.length === 0) {
    const elsewhere = project.onGitHub ? ' Work done in Actions is in the log of its workflow run.' : '';
    const note = html`<p class="card padded muted">This machine has no record of a run on this issue.${elsewhere}</p>`;
    return decision.record.workers.length > 0 && section('agents', 'Agents', null, note);
  }
  const lanes = activity.lanes.slice(-MAX_LANES).toReversed().map(lane);
  const command = html`latest first; also in <code>pullwright logs ${facts.issue.number}</code>`;
  return section('agents', 'Agents', command, html`<div class="card rows">${lanes}</div>`);
}

function lane({ id, task, title, role, state, entries, spend }: Lane): Html {
  const [tone, words] = STATES[state];
  const name = task ? html`<span class="muted">${task}</span> ${title}` : role ? ROLES[role] : 'Pipeline';
  const until = state === 'running' ? Date.now() : Date.parse(entries.at(-1)?.at ?? '');
  const time = formatDuration(until - Date.parse(entries[0]?.at ?? ''));
  const figures = html`${state !== 'done' && `${words} · `}${time}${spend.usd > 0 && html` · ${money(spend)}`}`;
  const from = Math.max(0, entries.length - MAX_ENTRIES[state === 'running' ? 'running' : 'ended']);
  const results = pairResults(entries);
  const lines = entries.slice(from).map((entry, index) => line(entry, `${id}-${from + index}`, results.get(entry)));
  return html`<details id="lane-${id}" ${(state === 'running' || state === 'stuck') && html`open`}>
<summary>${sign(tone)}<span class="grow">${name}</span><span class="muted">${figures}</span></summary>
<div class="log">${from > 0 && html`<p class="line muted">Earlier output is left out.</p>`}${lines}</div></details>`;
}

/** Results come in the order of their calls, but not always straight after them. */
function pairResults(entries: Entry[]): Map<Entry, ToolResult> {
  const results = new Map<Entry, ToolResult>();
  const open: { entry: Entry; name: string }[] = [];
  for (const entry of entries) {
    if (entry.kind !== 'agent') continue;
    const { event } = entry;
    if (event.kind === 'tool') open.push({ entry, name: event.name });
    if (event.kind !== 'tool-result') continue;
    const index = open.findIndex(({ name }) => name === event.name);
    results.set((index >= 0 && open.splice(index, 1)[0]?.entry) || entry, event);
  }
  return results;
}

function line(entry: Entry, id: string, result: ToolResult | undefined): Part {
  switch (entry.kind) {
    case 'note':
      return remark(id, entry.text);
    case 'warning':
      return remark(id, entry.text, 'ask');
    case 'end':
      return remark(id, entry.error ?? '', 'bad');
    case 'check': {
      const { command, result, output, ms } = entry.check;
      const [tone, words] = [CHECK_TONES[result], CHECK_RESULTS[result]];
      return fold(
        id,
        html`${sign(tone)}<span class="grow call"><strong>${command}</strong> ${words}, ${formatDuration(ms)}</span>`,
        [output],
      );
    }
    case 'agent':
      return agentLine(entry.event, id, result);
    default:
      return null;
  }
}

function agentLine(event: AgentEvent, id: string, result: ToolResult | undefined): Part {
  if (event.kind === 'text') return html`<div class="said" id="at-${id}">${markdown(event.text)}</div>`;
  if (event.kind === 'waiting') return remark(id, `Waiting ${formatDuration(event.ms)}: ${event.reason}`, 'ask');
  if (event.kind === 'spend' || (event.kind === 'tool-result' && !result)) return null;
  const input = event.kind === 'tool' ? event.input : '';
  const summary = html`<span class="grow call"><strong>${event.name}</strong> ${shorten(input, 160)}</span>${result?.failed && html`<span class="muted">failed</span>`}`;
  return fold(id, summary, [input.length > 40 ? input : '', result?.output ?? '']);
}

function remark(id: string, text: string, tone?: Tone): Html {
  return html`<p class="line muted" id="at-${id}">${tone && sign(tone)}<span class="grow">${withCode(shorten(text, MAX_OUTPUT))}</span></p>`;
}

function fold(id: string, summary: Html, texts: string[]): Html {
  const blocks = texts.filter((text) => text.trim()).map((text) => html`<pre>${excerpt(text, MAX_OUTPUT)}</pre>`);
  if (blocks.length === 0) return html`<div class="line" id="at-${id}">${summary}</div>`;
  return html`<details id="at-${id}"><summary>${summary}</summary><div class="fold">${blocks}</div></details>`;
}
