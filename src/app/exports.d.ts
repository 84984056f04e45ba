import type { Probot } from 'probot';

/**
 * The App, for Probot's serverless adapters. It does its work before the delivery is answered, and needs git.
 *
 * @example
 * import { createNodeMiddleware, createProbot } from 'probot';
 * import pullwright from 'pullwright/app';
 *
 * export default await createNodeMiddleware(pullwright, { probot: createProbot() });
 */
export default function pullwright(app: Probot): Promise<void>;

/** Catches up on lost deliveries in every repository. Call it from a scheduled function. */
export function sweep(app: Probot): Promise<void>;
