import { setImmediate as nextTurn } from 'node:timers/promises';
import * as z from 'zod';
import type { Api } from './api.ts';
import { fromGraphql, type GraphqlErrors } from './errors.ts';
import { type Page, type PagedField, withFragments } from './nodes.ts';

/** A field of the repository such as `issue(number: 1)`, or anything by its node id. */
export type NodeAddress = string | { id: string; type: string };

interface Read {
  inRepository: boolean;
  select(as: string): string;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

// Room for a page of 100 issues, and for the two branches and two pull requests of each issue on earlier pages.
const usualReadsPerRequest = 500;

/** A field whose alias starts with this is null, in whole or in part, for a token that may not read it. */
const ifPermitted = 'ifPermitted';

const answer = z.looseObject({ repository: z.record(z.string(), z.unknown()) });

/**
 * Reads fields of the repository. Reads that wait at the same time travel in one GraphQL request, so code can ask for
 * one thing at a time and still make few requests. After one failure every read fails.
 */
export class Batch {
  readonly api: Api;
  readonly #readsPerRequest: number;
  readonly #waiting: Read[] = [];
  #draining = false;
  #failure: unknown;

  constructor(api: Api, readsPerRequest = usualReadsPerRequest) {
    this.api = api;
    this.#readsPerRequest = readsPerRequest;
  }

  /** Null when there is no such thing. */
  async one<T>(place: NodeAddress, fields: string, node: z.ZodType<T>): Promise<T | null> {
    const inRepository = typeof place === 'string';
    const selection = inRepository
      ? `${place} { ${fields} }`
      : `node(id: ${JSON.stringify(place.id)}) { ... on ${place.type} { ${fields} } }`;
    return node.nullable().parse(await this.#read((as) => `${as}: ${selection}`, inRepository));
  }

  /** One page of a list of the repository's, or of something in it. */
  async page<T>(parent: NodeAddress | null, list: PagedField<T>, after?: string | null): Promise<Page<T>> {
    if (!parent) return list.page.parse(await this.#read((as) => list.select(as, after)));
    const found = await this.one(parent, list.select('list', after), z.object({ list: list.page }));
    if (!found) throw fromGraphql([{ type: 'NOT_FOUND', message: 'something went away while it was being read' }]);
    return found.list;
  }

  /** The whole list, going on from its first page when that is at hand. */
  async all<T>(parent: NodeAddress | null, list: PagedField<T>, first?: Page<T>): Promise<T[]> {
    let page = first ?? (await this.page(parent, list));
    const nodes = [...page.nodes];
    while (page.pageInfo.hasNextPage) {
      page = await this.page(parent, list, page.pageInfo.endCursor);
      nodes.push(...page.nodes);
    }
    return nodes;
  }

  #read(select: Read['select'], inRepository = true): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ inRepository, select, resolve, reject });
      if (!this.#draining) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    for (await nextTurn(); this.#waiting.length > 0; await nextTurn()) {
      const reads = this.#waiting.splice(0, this.#readsPerRequest);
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
    function selections(inRepository: boolean): string {
      return reads
        .flatMap((read, index) => (read.inRepository === inRepository ? read.select(`r${index}`) : []))
        .join('\n');
    }

    const { data, errors } = await this.api.graphql(
      withFragments(
        `query { ${repositoryField(this.api)} { __typename\n${selections(true)}\n}\n${selections(false)} }`,
      ),
    );
    const real = errors.filter((error) => !isHarmless(error));
    if (real.length > 0) throw fromGraphql(real);
    const all = answer.parse(data);
    for (const [index, read] of reads.entries()) read.resolve((read.inRepository ? all.repository : all)[`r${index}`]);
  }
}

function isHarmless({ type, path = [] }: GraphqlErrors[number]): boolean {
  // An issue or pull request that does not exist comes as null, with an error whose path ends at it.
  if (type === 'NOT_FOUND') return path.length === 2;
  return type === 'FORBIDDEN' && path.some((step) => String(step).startsWith(ifPermitted));
}

export function repositoryField({ owner, name }: Api): string {
  return `repository(owner: ${JSON.stringify(owner)}, name: ${JSON.stringify(name)})`;
}
