import * as z from 'zod';
import { findingSchema, outcomeSchema, verdictSchema } from '../../../core/report.ts';
import { toReport } from '../../result.ts';
import { defineTool } from './tool.ts';

const DESCRIPTION = 'Deliver your report. This ends your work, so call it last. The summary is Markdown.';

const reportSchema = z.object({ outcome: outcomeSchema, summary: z.string().trim().min(1) });

const reviewSchema = reportSchema
  .extend({ verdict: verdictSchema.optional(), findings: z.array(findingSchema).optional() })
  .refine(({ outcome, verdict }) => outcome !== 'done' || verdict, 'a review that is done needs a verdict');

export const reportTool = defineTool('report', DESCRIPTION, reportSchema, (input) => ({
  ...toReport(input, '', ''),
  verdict: null,
}));

export const reviewReportTool = defineTool('report', DESCRIPTION, reviewSchema, (input, job) =>
  toReport(input, '', job.prompt),
);
