import { html } from 'hono/html';
import { NO_SPEND, sumSpend } from '../../core/config/spend.ts';
import { totalSpend } from '../../core/issue/record.ts';
import { taskStatuses } from '../../core/lifecycle/status.ts';
import { count, withCommas } from '../../core/text/text.ts';
import type { Group } from '../issue-summary.ts';
import type { Listing, Row } from '../project.ts';
import { alertBox, type Page } from './layout.ts';
import { ago, type Html, issuePath, money, type Part, pill, section } from './parts.ts';

export interface Query {
  q: string;
  group: string;
  page: number;
}

const GROUPS: [Group, string][] = [
  ['needs-you', 'Needs you'],
  ['working', 'Working'],
  ['waiting', 'Waiting'],
  ['new', 'Not started'],
  ['closed', 'Closed'],
];
const OVERVIEW_ROWS = 15;
const PAGE_ROWS = 100;

export function boardPage(listings: Listing[], query: Query): Page {
  const all = listings.flatMap(({ rows }) => rows);
  const words = query.q.toLowerCase().split(/\s+/).filter(Boolean);
  const found = all
    .filter((row) => words.every((word) => matches(row, word)))
    .sort((a, b) => Date.parse(b.changedAt) - Date.parse(a.changedAt) || b.facts.issue.number - a.facts.issue.number);
  const inGroup = (group: Group): Row[] => found.filter(({ overview }) => overview.group === group);
  const chosen = GROUPS.find(([group]) => group === query.group);
  const lists = (chosen ? [chosen] : GROUPS).flatMap(([group, title]) => {
    const rows = inGroup(group);
    return rows.length > 0 ? [list(group, title, rows, query, listings.length > 1)] : [];
  });
  const partial = listings.some(({ withClosed }) => !withClosed);
  const failed = listings.filter(({ problem }) => problem);
  const readable = failed.length < listings.length;
  const needed = all.filter(({ overview }) => overview.group === 'needs-you').length;
  const tab = (group: string, title: string, amount: number | null): Html =>
    html`<a href="${link({ q: query.q, group })}" ${(chosen?.[0] ?? '') === group && html`aria-current="page"`}>${title}${amount !== null && html` <span>${withCommas(amount)}</span>`}</a>`;

  const content = html`<div class="masthead">
<div><h1>Issues</h1><p class="muted">${listings.map(({ project }) => project.name).join(' · ') || 'No repository is open yet. If this lasts, the terminal says why.'}${readable && html` · <a href="/stats">Results</a>`}</p></div>
${readable && spend(listings, all)}
</div>
${failed.map(({ project, problem }) => alertBox(`Something is wrong in ${project.name}`, problem ?? ''))}
<div class="toolbar" id="toolbar" ${!readable && html`hidden`}>
<nav class="tabs" aria-label="Groups">${tab('', 'All', null)}${GROUPS.map(([group, title]) => tab(group, title, group === 'closed' && partial ? null : inGroup(group).length))}</nav>
<form role="search" action="/">${chosen && html`<input type="hidden" name="group" value="${chosen[0]}">`}
<input id="search" type="search" name="q" value="${query.q}" placeholder="Search issues" aria-label="Search issues" aria-keyshortcuts="/"><button>Search</button></form>
</div>
${lists.length > 0 ? lists : readable && empty(query, all.length > 0 || chosen !== undefined)}`;
  return { title: needed > 0 ? `(${needed}) Issues` : 'Issues', content, live: true };
}

function matches({ facts: { issue }, decision, overview, project }: Row, word: string): boolean {
  if (/^#\d+$/.test(word)) return word === `#${issue.number}`;
  const texts = [String(issue.number), issue.title, decision.state, overview.label, project.name, issue.body];
  return texts.some((text) => text.toLowerCase().includes(word));
}

function link({ q, group, page }: Partial<Query>): string {
  const search = new URLSearchParams({ ...(q && { q }), ...(group && { group }), ...(page && { page: `${page}` }) });
  return search.size > 0 ? `/?${search}` : '/';
}

function spend(listings: Listing[], rows: Row[]): Html {
  const today = listings.reduce((sum, listing) => sum + listing.spentToday, 0);
  const limit = listings.reduce((sum, listing) => sum + listing.dailyLimit, 0);
  const total = sumSpend(rows.map(({ decision }) => totalSpend(decision.record)));
  return html`<dl class="figures">
<div><dt>Spent today</dt><dd>${money({ ...NO_SPEND, usd: today })} <small>of $${limit}</small></dd></div>
<div><dt>On ${count(rows.length, 'issue')}</dt><dd>${money(total)}</dd></div></dl>`;
}

function list(group: Group, title: string, rows: Row[], query: Query, withNames: boolean): Html {
  const alone = query.group === group;
  const pages = Math.ceil(rows.length / PAGE_ROWS);
  const page = Math.min(query.page, pages);
  const shown = alone ? rows.slice((page - 1) * PAGE_ROWS, page * PAGE_ROWS) : rows.slice(0, OVERVIEW_ROWS);
  const more = alone
    ? html`${page > 1 && html`<a rel="prev" href="${link({ ...query, page: page - 1 })}">Newer</a>`}
<span class="muted">Page ${page} of ${pages}</span>
${page < pages && html`<a rel="next" href="${link({ ...query, page: page + 1 })}">Older</a>`}`
    : html`<a href="${link({ q: query.q, group })}">Show all ${withCommas(rows.length)}</a>`;
  return section(group, title, withCommas(rows.length), [
    html`<ul class="card rows">${shown.map((row) => line(row, withNames))}</ul>`,
    shown.length < rows.length && html`<p class="more">${more}</p>`,
  ]);
}

function line(row: Row, withName: boolean): Html {
  const { project, facts, decision, overview, changedAt } = row;
  const reason = row.failure ?? row.reason;
  const { number, title } = facts.issue;
  const cost = totalSpend(decision.record);
  return html`<li id="issue-${project.slug}-${number}"><a class="row" href="${issuePath(project, number)}">
<span class="what"><strong>${title}</strong>
<span class="muted">${withName && project.name}#${number} · ${ago(changedAt)}${reason && overview.group === 'needs-you' && ` · ${reason.slice(0, 200).replace(/`|\*\*/g, '')}`}</span></span>
<span class="state">${pill(overview)}</span><span class="progress">${progress(row)}</span>
<span class="cost">${(cost.usd > 0 || cost.unpriced) && money(cost)}</span></a></li>`;
}

function progress({ decision }: Row): Part {
  const tasks = taskStatuses(decision);
  const done = tasks.filter(({ state }) => state === 'done').length;
  return (
    tasks.length > 0 &&
    html`<progress max="${tasks.length}" value="${done}" aria-hidden="true"></progress>${done}/${count(tasks.length, 'task')}`
  );
}

function empty({ q }: Query, filtered: boolean): Html {
  if (q || filtered) {
    return html`<div class="empty card"><h2>${q ? `Nothing matches “${q}”` : 'Nothing here'}</h2>
<p>${q ? 'Search looks at the title, text, number, state and repository.' : 'No issue is in this group right now.'}</p>
<a class="button" href="/">Show all issues</a></div>`;
  }
  return html`<div class="empty card"><h2>No issues yet</h2>
<p>Say what should change. An agent writes a plan, you accept it, and agents turn it into checked and reviewed code.</p>
<a class="button primary" href="/new">Open the first issue</a></div>`;
}
