import { hasCode, InputError } from '../core/errors.ts';

/** Large libraries that few need. The vendored action has each in a file of its own, and only if the set-up uses it. */
export const OPTIONAL_PARTS = ['bedrock', 'vertex', 'mcp'] as const;
export type OptionalPart = (typeof OPTIONAL_PARTS)[number];

export async function loadPart<Module>(part: OptionalPart, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    if (!hasCode(error, 'ERR_MODULE_NOT_FOUND')) throw error;
    throw new InputError(
      `This copy of the action lacks ${part}.mjs, which the config needs. Run "pullwright install-ci" again, and commit what it writes.`,
    );
  }
}
