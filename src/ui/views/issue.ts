import { html } from 'hono/html';
import { formatDuration } from '../../core/text/duration.ts';
import { count, withCommas } from '../../core/text/text.ts';
import type { Detail } from '../project.ts';
import { agents } from './agents.ts';
import { changes } from './diff.ts';
import { evidence } from './evidence.ts';
import { alertBox, type Page } from './layout.ts';
import { markdown } from './markdown.ts';
import { nextStep } from './next-step.ts';
import { ago, type Html, money, outward, type Part, pill, section, sign } from './parts.ts';
import { tasks } from './tasks.ts';
import { timeline } from './timeline.ts';

const STAGES = ['Plan', 'Accept plan', 'Implement', 'Accept code'];

export function issuePage(detail: Detail, typed: string): Page {
  const { project, facts, overview, failure, pull } = detail;
  const { issue } = facts;
  const [proof, output] = [[summary(detail), evidence(detail), changes(detail)], agents(detail)];
  const text = issue.body.replace(/<!-- opened by pullwright .*? -->/, '');
  const body = text.trim() ? markdown(text) : html`<p class="muted">No description.</p>`;
  const content = html`<div class="masthead" id="masthead"><div>
<p class="muted"><a href="/">Issues</a> / ${project.name}</p>
<h1>${issue.title} <span class="muted">${outward(issue.url, `#${issue.number}`)}</span></h1>
<p class="meta muted"><span id="standing" role="status">${pill(overview)}</span><span>Opened ${ago(issue.createdAt)} by ${issue.author.login}</span>
${pull && html`<span>${outward(pull.url, `Pull request #${pull.number}`)} from <code>${pull.branch}</code></span>`}</p>
</div>${stages(detail)}</div>
${failure && alertBox('The last run failed', failure)}
<div class="columns" id="columns">
<div id="work">${nextStep(detail, typed)}${tasks(detail)}${overview.group === 'working' ? [output, proof] : [proof, output]}</div>
<div id="about">${section('issue', 'Issue', null, html`<div class="card padded">${body}</div>`)}${cost(detail)}${timeline(detail)}</div>
</div>`;
  return { title: `${overview.label}: ${issue.title}`, content, live: true };
}

function summary({ decision: { record, phase } }: Detail): Part {
  const text = record.proposals[phase]?.summary.trim();
  return text
    ? section('summary', 'Summary', "in the agent's words", html`<div class="card padded">${markdown(text)}</div>`)
    : null;
}

function stages({ decision: { state, phase, waiting }, overview }: Detail): Html {
  const offered = waiting?.kind === 'merge' || state === 'tasks-proposed' || state === 'in-review';
  const current = state === 'completed' ? STAGES.length : (phase === 'plan' ? 0 : 2) + Number(offered);
  const items = STAGES.map((name, index) => {
    if (index === current) return html`<li aria-current="step">${sign(overview.tone)}${name}</li>`;
    return html`<li>${sign(index < current ? 'good' : 'quiet')}${name}</li>`;
  });
  return html`<ol class="stages" aria-label="Stages">${items}</ol>`;
}

function cost({ decision: { record }, config, spend }: Detail): Html {
  const limit = config.limits.usd_per_issue;
  const time = record.workers.reduce((sum, { ms }) => sum + ms, 0);
  const notes = [
    spend.inputTokens > 0 && `${count(spend.inputTokens, 'token')} in, ${withCommas(spend.outputTokens)} out`,
    record.workers.length > 0 && `${count(record.workers.length, 'run')}, ${formatDuration(time)}`,
    spend.unpriced && 'Some calls have no known price.',
  ];
  return section(
    'cost',
    'Cost',
    null,
    html`<div class="card padded"><p class="figure">${money(spend)} <small>of $${limit}</small></p>
<progress max="${limit}" value="${spend.usd}" aria-label="Share of this issue's budget"></progress>
${notes.map((note) => note && html`<p class="muted">${note}</p>`)}</div>`,
  );
}
