import * as z from 'zod';
import { findingSchema, verdictSchema } from './report.ts';

export const commitSchema = z.string().regex(/^[0-9a-f]{40}$/, 'expected a commit id');

export const checkSchema = z.object({
  command: z.string(),
  /** `already-failing`: it fails on the base branch too, and the change added no failure that we can see. */
  result: z.enum(['passed', 'failed', 'already-failing']),
  ms: z.number().nonnegative(),
  /** What a check that did not pass printed. */
  output: z.string(),
});
export type Check = z.infer<typeof checkSchema>;

export const reviewSchema = z.object({
  /** Null when the reviewer crashed or was unclear; `summary` then says what happened. */
  verdict: verdictSchema.nullable(),
  summary: z.string(),
  findings: z.array(findingSchema),
});
export type Review = z.infer<typeof reviewSchema>;

/** A commit that is fit to show in a pull request, with what we know about that very commit. */
export const proposalSchema = z.object({
  head: commitSchema,
  summary: z.string(),
  checks: z.array(checkSchema),
  /** Null when no review was made. */
  review: reviewSchema.nullable(),
  /** The ids of the tasks that are not done. */
  unfinished: z.array(z.string()),
});
export type Proposal = z.infer<typeof proposalSchema>;

export function failedChecks(checks: Check[]): Check[] {
  return checks.filter((check) => check.result === 'failed');
}

/** Why this proposal goes out as a draft; empty when it does not. */
export function shortcomings({ unfinished, checks, review }: Proposal): string[] {
  const reasons = failedChecks(checks).map((check) => `the check "${check.command}" fails`);
  if (unfinished.length > 0) reasons.unshift(`not finished: ${unfinished.join(', ')}`);
  if (review?.verdict === 'REQUEST_CHANGES') reasons.push('the review asks for changes');
  if (review?.verdict === null) reasons.push('the review gave no verdict');
  return reasons;
}
