import { requirePermission } from './access.ts';
import { conclusionOf, latestRuns, latestStatuses, suitesOf } from './checks.ts';
import { connection } from './graphql-parts.ts';
import { nodeId } from './rest-shapes.ts';
import { fullName, webUrl } from './state.ts';

export function checkNodeWithId(view, id) {
  if (id.startsWith('C_')) return commitNode(view, id.slice(2));
  if (!id.startsWith('CS_')) throw new Error(`Looking up the node ${id} is not simulated`);
  requirePermission(view.caller, 'checks', 'read');
  const suite = view.hub.suites.find((one) => nodeId('CS', one) === id);
  return suite && suiteNode(view, suite);
}

export function commitNode(view, oid) {
  const { hub, caller } = view;
  return {
    __typename: 'Commit',
    id: `C_${oid}`,
    oid,
    status() {
      requirePermission(caller, 'statuses', 'read');
      const contexts = latestStatuses(hub, oid).map(({ context, state, description, url }) => {
        return { context, state: state.toUpperCase(), description, targetUrl: url };
      });
      return contexts.length > 0 ? { contexts } : null;
    },
    checkSuites(page) {
      requirePermission(caller, 'checks', 'read');
      return connection(suitesOf(hub, oid), page, (suite) => suiteNode(view, suite));
    },
  };
}

function suiteNode({ hub, caller }, suite) {
  const url = `${webUrl(hub)}/actions/runs/${suite.id}`;
  return {
    __typename: 'CheckSuite',
    id: nodeId('CS', suite),
    ...progress(conclusionOf(suite), suite.runs.length > 0),
    app: { slug: suite.app },
    workflowRun() {
      if (!suite.workflow) return null;
      requirePermission(caller, 'actions', 'read');
      const resourcePath = `/${fullName(hub)}/actions/workflows/${suite.workflow}`;
      return { event: suite.event, url, workflow: { name: suite.workflow.replace(/\.ya?ml$/, ''), resourcePath } };
    },
    checkRuns({ filterBy, ...page }) {
      return connection(filterBy?.checkType === 'LATEST' ? latestRuns(suite) : suite.runs, page, (run) => ({
        name: run.name,
        ...progress(run.conclusion, true),
        detailsUrl: suite.workflow ? `${url}/job/${run.id}` : `https://ci.example.test/runs/${run.id}`,
        title: null,
        summary: run.summary,
      }));
    },
  };
}

function progress(conclusion, started) {
  if (conclusion) return { status: 'COMPLETED', conclusion: conclusion.toUpperCase() };
  return { status: started ? 'IN_PROGRESS' : 'QUEUED', conclusion: null };
}
