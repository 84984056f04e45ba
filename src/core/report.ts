import * as z from 'zod';

export const findingSchema = z.object({
  path: z.string().optional(),
  line: z.number().int().positive().optional(),
  severity: z.enum(['blocker', 'major', 'minor']),
  body: z.string(),
});
export type Finding = z.infer<typeof findingSchema>;

export const verdictSchema = z.enum(['APPROVE', 'REQUEST_CHANGES']);
export type Verdict = z.infer<typeof verdictSchema>;

export const outcomeSchema = z.enum(['done', 'continue', 'split', 'question', 'stuck']);
export type Outcome = z.infer<typeof outcomeSchema>;

/** What an agent says about its run. It is a claim: checks and diffs are what we measure. */
export interface Report {
  outcome: Outcome;
  summary: string;
  /** Null unless the agent gave exactly one clear verdict. */
  verdict: Verdict | null;
  findings: Finding[];
}
