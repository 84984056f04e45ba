import { Failure } from '../core/errors.ts';
import { isUnderWay, WORK_WORKFLOW_PATH } from '../forge/fleet.ts';
import type { Session } from './session.ts';

/** Whether a worker in GitHub Actions is on this issue, in which case it says so. */
export async function isWithWorker({ host, fleet, terminal }: Session, number: number): Promise<boolean> {
  const head = host.clone.head(host.forge.repository.defaultBranch);
  if (!fleet || !head) return false;
  const [workflow] = await host.clone.objects.read([`${head}:${WORK_WORKFLOW_PATH}`]);
  if (!workflow) return false;
  try {
    const run = (await fleet.runs()).find((other) => other.number === number && isUnderWay(other));
    if (run) terminal.err(`A worker is on issue ${number}, so this run leaves it alone: ${run.url}`);
    return run !== undefined;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    // Two hosts that meet may waste work, but they corrupt none.
    terminal.err(`warning: A worker may be on issue ${number} too. ${error.message}`);
    return false;
  }
}
