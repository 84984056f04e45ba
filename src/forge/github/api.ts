import * as z from 'zod';
import { keyOf } from '../../core/issue/marker.ts';
import type { Client } from './client.ts';
import { fromOctokit, type GraphqlErrors, graphqlErrorsOf, isInDoubt, refused } from './errors.ts';
import { maxRetries } from './retrying.ts';

type Parameters = Record<string, unknown>;

/** For a request that must not be repeated blindly. A rate limit is still waited out: nothing happened then. */
export const noRetry = { request: { retries: 0 } };

// GitHub's machines stamp an answer and a new comment by clocks that need not agree to the second.
const clockSlackMs = 2000;

/** Requests about one repository. A failed one throws `RequestFailed`. */
export class Api {
  readonly client: Client;
  readonly owner: string;
  readonly name: string;

  constructor(client: Client, owner: string, name: string) {
    this.client = client;
    this.owner = owner;
    this.name = name;
  }

  /** `route` is below the repository, as in `POST /issues/{issue_number}/comments`. */
  async rest(route: string, parameters: Parameters = {}): Promise<unknown> {
    return (await this.#send(route, parameters)).data;
  }

  /** The ETag of a route's answer. With the `known` one, the request is conditional. */
  async entityTag(route: string, parameters: Parameters, known?: string): Promise<string> {
    try {
      const { data, headers } = await this.#send(route, {
        ...parameters,
        headers: known ? { 'if-none-match': known } : {},
      });
      // A proxy may drop the header.
      return headers.etag ?? `"${keyOf(data)}"`;
    } catch (error) {
      if (known && refused(error, [304])) return known;
      throw error;
    }
  }

  /** Where a route that answers with a redirect points. */
  async location(route: string): Promise<string> {
    const { headers } = await this.#send(route, { request: { redirect: 'manual' } });
    return z.object({ location: z.url() }).parse(headers).location;
  }

  async page<T>(route: string, parameters: Parameters, item: z.ZodType<T>, page: number): Promise<RestPage<T>> {
    const { data, headers } = await this.#send(route, { ...parameters, per_page: 100, page });
    const link = headers.link ?? '';
    const last = /[?&]page=(\d+)[^>]*>; rel="last"/.exec(link)?.[1];
    const atLeast = link.includes('rel="next"') ? page + 1 : page;
    return { items: z.array(item).parse(data), lastPage: last ? Number(last) : atLeast };
  }

  async list<T>(route: string, parameters: Parameters, item: z.ZodType<T>, first?: RestPage<T>): Promise<T[]> {
    let current = first ?? (await this.page(route, parameters, item, 1));
    const items = [...current.items];
    for (let page = 2; page <= current.lastPage; page++) {
      current = await this.page(route, parameters, item, page);
      items.push(...current.items);
    }
    return items;
  }

  /** GraphQL can answer in part, so its errors are returned beside the data. */
  async graphql(document: string): Promise<{ data: unknown; errors: GraphqlErrors }> {
    try {
      return { data: await this.client.octokit.graphql(document), errors: [] };
    } catch (error) {
      const errors = graphqlErrorsOf(error);
      if (!errors) throw fromOctokit(error);
      return { data: z.object({ data: z.unknown().optional() }).parse(error).data, errors };
    }
  }

  /**
   * Makes something exactly once. When an answer is lost, `find` looks for the thing before `make` is tried again.
   * It is given a time, by GitHub's clock, that is certainly before the first try.
   */
  async once<T>(make: () => Promise<T>, find: (since: string) => Promise<T | undefined>): Promise<T> {
    const started = Date.now();
    for (let tries = 1; ; tries++) {
      try {
        return await make();
      } catch (error) {
        if (!isInDoubt(error)) throw error;
        await this.client.backOff(tries);
        const since = new Date(started + this.client.serverClockAheadMs() - clockSlackMs);
        const found = await find(since.toISOString().replace(/\.\d+Z$/, 'Z'));
        if (found !== undefined) return found;
        if (tries > maxRetries) throw error;
      }
    }
  }

  async #send(route: string, parameters: Parameters) {
    const { owner, name: repo } = this;
    try {
      return await this.client.octokit.request(route.replace(' ', ' /repos/{owner}/{repo}'), {
        owner,
        repo,
        ...parameters,
      });
    } catch (error) {
      throw fromOctokit(error);
    }
  }
}

export interface RestPage<T> {
  items: T[];
  lastPage: number;
}
