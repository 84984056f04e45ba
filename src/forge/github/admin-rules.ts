/** GitHub has two systems of branch rules, rulesets and classic protection. Both are read into one form. */
import * as z from 'zod';
import type { Api } from './api.ts';
import { refused } from './errors.ts';

export type BranchRule =
  | { kind: 'checks'; names: string[] }
  | { kind: 'approval' | 'pull-request' | 'queue' | 'deployment' | 'signatures' | 'no-updates' | 'no-creation' };

const rulesetRule = z.object({
  type: z.string(),
  parameters: z
    .object({
      required_approving_review_count: z.number().default(0),
      require_code_owner_review: z.boolean().default(false),
      require_last_push_approval: z.boolean().default(false),
      required_status_checks: z.array(z.object({ context: z.string() })).default([]),
    })
    .prefault({}),
});

const PLAIN_RULES: Record<string, BranchRule> = {
  merge_queue: { kind: 'queue' },
  required_deployments: { kind: 'deployment' },
  required_signatures: { kind: 'signatures' },
  update: { kind: 'no-updates' },
  creation: { kind: 'no-creation' },
};

const setting = z.object({ enabled: z.boolean() }).optional();
const protection = z.object({
  required_status_checks: z.object({ contexts: z.array(z.string()) }).optional(),
  required_pull_request_reviews: z
    .object({
      required_approving_review_count: z.number().default(0),
      require_code_owner_reviews: z.boolean(),
      require_last_push_approval: z.boolean().default(false),
    })
    .optional(),
  restrictions: z.object({}).optional(),
  required_signatures: setting,
  lock_branch: setting,
});

export async function rulesetRules(api: Api, branch: string): Promise<BranchRule[]> {
  const rules = await api.list('GET /rules/branches/{branch}', { branch }, rulesetRule).catch((error: unknown) => {
    if (needsPaidPlan(error)) return [];
    throw error;
  });
  return rules.flatMap(({ type, parameters }): BranchRule[] => {
    if (type === 'required_status_checks') return checks(parameters.required_status_checks.map((one) => one.context));
    if (type !== 'pull_request') return [PLAIN_RULES[type] ?? []].flat();
    const { required_approving_review_count, require_code_owner_review, require_last_push_approval } = parameters;
    const approval = required_approving_review_count > 0 || require_code_owner_review || require_last_push_approval;
    return [{ kind: approval ? 'approval' : 'pull-request' }];
  });
}

export async function classicRules(api: Api, branch: string): Promise<BranchRule[]> {
  const answer = await api.rest('GET /branches/{branch}/protection', { branch }).catch((error: unknown) => {
    if (refused(error, [404], /not protected/i) || needsPaidPlan(error)) return {};
    throw error;
  });
  const { required_pull_request_reviews: reviews, ...rest } = protection.parse(answer);
  const rules = checks(rest.required_status_checks?.contexts ?? []);
  if (reviews) rules.push({ kind: Object.values(reviews).some(Boolean) ? 'approval' : 'pull-request' });
  if (rest.required_signatures?.enabled) rules.push({ kind: 'signatures' });
  if (rest.restrictions || rest.lock_branch?.enabled) rules.push({ kind: 'no-updates' });
  return rules;
}

function checks(names: string[]): BranchRule[] {
  return names.length > 0 ? [{ kind: 'checks', names }] : [];
}

/** A private repository on a free plan can have no rules, and says so with a 403. */
function needsPaidPlan(error: unknown): boolean {
  return refused(error, [403], /upgrade to github/i);
}
