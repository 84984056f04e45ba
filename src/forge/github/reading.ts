import { branchName, type Issue, type Pull } from '../../core/issue.ts';
import type { Forge } from '../forge.ts';
import { Batch } from './batch.ts';
import { toIssue, toPull, type WholeIssue, type WholePull } from './convert.ts';
import { refused } from './errors.ts';
import * as nodes from './nodes.ts';
import type { Session } from './session.ts';

type Closed = Parameters<Forge['issues']>[0];

const withReviews = `...PullFields ${nodes.reviews.select('reviews')}`;

export async function readIssue(session: Session, number: number): Promise<Issue | null> {
  if (!isGraphqlInt(number)) return null;
  const batch = new Batch(session.api);
  const [node, pulls] = await Promise.all([
    batch.one(`issue(number: ${number})`, '...IssueFields', nodes.issueNode),
    pullsOfIssue(session, batch, number, withReviews),
  ]);
  if (!node) return null;
  const whole = { ...(await completeIssue(session, batch, node)), pulls };
  return session.writers.withActors((actorOf) => toIssue(whole, actorOf));
}

export async function readIssues(session: Session, closed: Closed): Promise<Issue[]> {
  const wholes = await sweep(session, closed, 100).catch((error: unknown) => {
    if (isTooHeavy(error)) return sweep(session, closed, 20);
    throw error;
  });
  return session.writers.withActors((actorOf) => wholes.map((whole) => toIssue(whole, actorOf)));
}

export async function readPull(session: Session, number: number): Promise<Pull | null> {
  const batch = new Batch(session.api);
  const node = await readPullNode(batch, number, withReviews);
  if (!node) return null;
  const whole = await completePull(batch, node);
  return session.writers.withActors((actorOf) => toPull(whole, actorOf));
}

export async function readPullNode(
  batch: Batch,
  number: number,
  fields = '...PullFields',
): Promise<nodes.PullNode | null> {
  return isGraphqlInt(number) ? batch.one(`pullRequest(number: ${number})`, fields, nodes.pullNode) : null;
}

export async function readOpenPull(session: Session, branch: string): Promise<Pull | undefined> {
  const pulls = await pullsOfBranch(session, new Batch(session.api), branch, withReviews);
  const open = pulls.find(({ node }) => node.state === 'OPEN');
  return open && session.writers.withActors((actorOf) => toPull(open, actorOf));
}

/** Does not wait for one page's pull requests before asking for the next page, so both share a request. */
async function sweep(session: Session, closed: Closed, pageSize: number): Promise<WholeIssue[]> {
  const batch = new Batch(session.api);
  const started = new Map<number, Promise<WholeIssue>>();

  async function read(node: nodes.IssueNode): Promise<WholeIssue> {
    // Reviews nested in every possible pull request would cost ten times the points of asking for the real ones.
    const [issue, pulls] = await Promise.all([
      completeIssue(session, batch, node),
      pullsOfIssue(session, batch, node.number, '...PullFields'),
    ]);
    return { ...issue, pulls };
  }

  async function walk(filter: string): Promise<void> {
    const args = `first: ${pageSize}, ${filter}, ${nodes.oldestFirst}`;
    const issues = nodes.connection('issues', args, '...IssueFields', nodes.issueNode);
    let page: nodes.Page<nodes.IssueNode> | undefined;
    do {
      page = await batch.page(null, issues, page?.pageInfo.endCursor);
      for (const node of page.nodes) {
        const reading = read(node);
        // A failure is reported below. Until then it must not count as unhandled.
        reading.catch(() => {});
        started.set(node.number, reading);
      }
    } while (page.pageInfo.hasNextPage);
  }

  await Promise.all(filtersFor(closed).map(walk));
  return (await Promise.all(started.values())).sort((a, b) => a.node.number - b.node.number);
}

// GitHub gives a query ten seconds, which a hundred long threads can exceed. It says so in several ways.
function isTooHeavy(error: unknown): boolean {
  return refused(error, [502, 504]) || refused(error, [400, 500], /resource limits|while executing your query/i);
}

function filtersFor(closed: Closed): string[] {
  if (closed === 'all') return ['states: [OPEN, CLOSED]'];
  if (closed === 'none' || closed.withAnyLabel.length === 0) return ['states: [OPEN]'];
  return ['states: [OPEN]', `states: [CLOSED], labels: ${JSON.stringify(closed.withAnyLabel)}`];
}

async function completeIssue(
  session: Session,
  batch: Batch,
  node: nodes.IssueNode,
): Promise<Omit<WholeIssue, 'pulls'>> {
  const parent = `issue(number: ${node.number})`;
  const [labels, events] = await Promise.all([
    batch.all(parent, nodes.labels, node.labels),
    batch.all(parent, nodes.timeline, node.timeline),
  ]);
  session.issueIds.set(node.number, node.id);
  for (const label of labels) session.labels.set(label.id, label.name);
  return { node, labels, events };
}

async function pullsOfIssue(session: Session, batch: Batch, number: number, fields: string): Promise<WholePull[]> {
  const branches = [branchName('plan', number), branchName('implementation', number)];
  return (await Promise.all(branches.map((branch) => pullsOfBranch(session, batch, branch, fields)))).flat();
}

async function pullsOfBranch(session: Session, batch: Batch, branch: string, fields: string): Promise<WholePull[]> {
  const args = `first: 20, headRefName: ${JSON.stringify(branch)}, ${nodes.oldestFirst}`;
  const named = await batch.all(null, nodes.connection('pullRequests', args, fields, nodes.pullNode));
  const ours = named.filter((node) => !node.isCrossRepository);
  if (ours.some((node) => node.state === 'OPEN')) session.branchesWithoutPull.delete(branch);
  else session.branchesWithoutPull.add(branch);
  return Promise.all(ours.map((node) => completePull(batch, node)));
}

async function completePull(batch: Batch, node: nodes.PullNode): Promise<WholePull> {
  return { node, reviews: await batch.all(`pullRequest(number: ${node.number})`, nodes.reviews, node.reviews) };
}

function isGraphqlInt(number: number): boolean {
  return Number.isInteger(number) && number > 0 && number < 2 ** 31;
}
