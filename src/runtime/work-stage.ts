/** The work stage is half of our code, so it is loaded late: while we wait for git or the forge, if we can. */
import type { advance } from '../pipeline/in-process/advance.ts';
import type { openWorkContext } from './work-context.ts';

export async function loadWorkStage(): Promise<{ advance: typeof advance; openWorkContext: typeof openWorkContext }> {
  const [first, second] = await Promise.all([import('../pipeline/in-process/advance.ts'), import('./work-context.ts')]);
  return { advance: first.advance, openWorkContext: second.openWorkContext };
}
