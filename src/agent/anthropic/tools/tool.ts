import type { BetaTool } from '@anthropic-ai/sdk/resources/beta/messages/messages';
import * as z from 'zod';
import { Failure } from '../../../core/errors.ts';
import type { AgentJob } from '../../agent.ts';
import { describeIssues } from '../../result.ts';

/** About 8,000 tokens. */
export const MAX_RESULT_CHARS = 30_000;

export interface Tool<Result = string> {
  definition: BetaTool;
  /** The message of whatever it throws goes back to the model. */
  run(input: unknown, job: AgentJob): Promise<Result>;
}

export function defineTool<Input, Result>(
  name: string,
  description: string,
  schema: z.ZodType<Input>,
  run: (input: Input, job: AgentJob) => Result | Promise<Result>,
): Tool<Result> {
  const { properties, required } = z.toJSONSchema(schema, {
    io: 'input',
    override({ jsonSchema }) {
      // zod spells out the range of a safe integer, which would cost tokens in every request.
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
    },
  });
  return {
    definition: { name, description, input_schema: { type: 'object', properties, required } },
    async run(input, job) {
      const parsed = schema.safeParse(input);
      if (!parsed.success) throw new Failure(`The input is not valid: ${describeIssues(parsed.error)}`);
      return run(parsed.data, job);
    },
  };
}
