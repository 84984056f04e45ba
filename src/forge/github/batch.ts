import { setImmediate as nextTurn } from 'node:timers/promises';
import * as z from 'zod';
import type { Api } from './api.ts';
import { fromGraphql } from './errors.ts';
import { type Connection, type Page, withFragments } from './nodes.ts';

interface Read {
  select(as: string): string;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

// Room for a page of 100 issues, and for the two branches and two pull requests of each issue on earlier pages.
const readsPerRequest = 500;

const answer = z.object({ repository: z.record(z.string(), z.unknown()) });

/**
 * Reads fields of the repository. Reads that wait at the same time travel in one GraphQL request, so code can ask for
 * one thing at a time and still make few requests. After one failure every read fails.
 */
export class Batch {
  readonly #api: Api;
  readonly #waiting: Read[] = [];
  #draining = false;
  #failure: unknown;

  constructor(api: Api) {
    this.#api = api;
  }

  /** Null when there is no such thing. */
  async one<T>(field: string, fields: string, node: z.ZodType<T>): Promise<T | null> {
    return node.nullable().parse(await this.#read((as) => `${as}: ${field} { ${fields} }`));
  }

  /** One page of a list of the repository's, or of a field of it such as `issue(number: 1)`. */
  async page<T>(parent: string | null, list: Connection<T>, after?: string | null): Promise<Page<T>> {
    if (!parent) return list.page.parse(await this.#read((as) => list.select(as, after)));
    const found = await this.one(parent, list.select('list', after), z.object({ list: list.page }));
    if (!found) throw fromGraphql([{ type: 'NOT_FOUND', message: `${parent} went away while it was being read` }]);
    return found.list;
  }

  /** The whole list, going on from its first page when that is at hand. */
  async all<T>(parent: string | null, list: Connection<T>, first?: Page<T>): Promise<T[]> {
    let page = first ?? (await this.page(parent, list));
    const nodes = [...page.nodes];
    while (page.pageInfo.hasNextPage) {
      page = await this.page(parent, list, page.pageInfo.endCursor);
      nodes.push(...page.nodes);
    }
    return nodes;
  }

  #read(select: Read['select']): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ select, resolve, reject });
      if (!this.#draining) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    for (await nextTurn(); this.#waiting.length > 0; await nextTurn()) {
      const reads = this.#waiting.splice(0, readsPerRequest);
      try {
        if (this.#failure) throw this.#failure;
        await this.#send(reads);
      } catch (error) {
        this.#failure = error;
        for (const read of reads) read.reject(error);
      }
    }
    this.#draining = false;
  }

  async #send(reads: Read[]): Promise<void> {
    const selections = reads.map((read, index) => read.select(`r${index}`)).join('\n');
    const { data, errors } = await this.#api.graphql(
      withFragments(`query { ${repositoryField(this.#api)} {\n${selections}\n} }`),
    );
    // An issue or pull request that does not exist comes as null, with an error whose path ends at it.
    const real = errors.filter((error) => error.type !== 'NOT_FOUND' || error.path?.length !== 2);
    if (real.length > 0) throw fromGraphql(real);
    const { repository } = answer.parse(data);
    for (const [index, read] of reads.entries()) read.resolve(repository[`r${index}`]);
  }
}

export function repositoryField({ owner, name }: Api): string {
  return `repository(owner: ${JSON.stringify(owner)}, name: ${JSON.stringify(name)})`;
}
