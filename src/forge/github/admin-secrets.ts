import * as z from 'zod';
import { InputError } from '../../core/errors.ts';
import type { Api } from './api.ts';
import { refused } from './errors.ts';

const MAX_SECRET_BYTES = 48 * 1024;

const publicKey = z.object({ key_id: z.string(), key: z.base64() });
const secret = z.object({ name: z.string() });

/** The Actions API wraps each page of a list: `{ total_count, <field>: [...] }`. */
export async function countedList<T>(api: Api, route: string, field: string, item: z.ZodType<T>): Promise<T[]> {
  const items: T[] = [];
  for (let page = 1; ; page++) {
    const answer = z
      .looseObject({ total_count: z.number() })
      .parse(await api.rest(`GET ${route}`, { per_page: 100, page }));
    const more = z.array(item).parse(answer[field]);
    items.push(...more);
    if (more.length === 0 || items.length >= answer.total_count) return items;
  }
}

export async function secretNames(api: Api): Promise<string[]> {
  const [own, shared] = await Promise.all([
    countedList(api, '/actions/secrets', 'secrets', secret),
    countedList(api, '/actions/organization-secrets', 'secrets', secret).catch((error: unknown) => {
      // A person's repository has no organization.
      if (refused(error, [404, 422])) return [];
      throw error;
    }),
  ]);
  return [...own, ...shared].map(({ name }) => name);
}

/** The value leaves this process only sealed, so that GitHub's runners alone can read it. */
export async function setSecret(api: Api, name: string, value: string): Promise<void> {
  if (Buffer.byteLength(value) > MAX_SECRET_BYTES) {
    throw new InputError(`The value for ${name} is larger than the 48 KB that a GitHub secret can hold.`);
  }
  const { key, key_id } = publicKey.parse(await api.rest('GET /actions/secrets/public-key'));
  const { default: sodium } = await import('libsodium-wrappers');
  await sodium.ready;
  const sealed = sodium.crypto_box_seal(Buffer.from(value), Buffer.from(key, 'base64'));
  const encrypted_value = Buffer.from(sealed).toString('base64');
  await api.rest('PUT /actions/secrets/{secret_name}', { secret_name: name, key_id, encrypted_value });
}
