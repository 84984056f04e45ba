/** Looks for known secrets in what is about to be committed or published. */
import { DELETED } from '../core/plan/change-rules.ts';
import type { Entry } from '../workspace/objects.ts';
import type { ReadContext } from './host.ts';

type Host = Pick<ReadContext, 'clone' | 'secrets'>;

export interface Leak {
  path: string;
  /** Says which secret is where, without the secret. */
  text: string;
}

const FILES_AT_ONCE = 200;

/** The changes whose path or content holds a secret, apart from secrets that the file already held in `base`. */
export async function leaksIn({ clone, secrets }: Host, changes: Entry[], base: string): Promise<Leak[]> {
  if (secrets.isEmpty) return [];
  const files = changes.filter(({ mode }) => mode !== DELETED);
  const namesIn = (path: string, content?: Buffer | null): string[] =>
    secrets.foundIn(Buffer.concat([Buffer.from(`${path}\0`), content ?? Buffer.alloc(0)]));
  const leaks: Leak[] = [];
  for (let start = 0; start < files.length; start += FILES_AT_ONCE) {
    const batch = files.slice(start, start + FILES_AT_ONCE);
    const contents = await clone.objects.read(batch.map(({ id }) => id));
    for (const [index, { path }] of batch.entries()) {
      const found = namesIn(path, contents[index]);
      if (found.length === 0) continue;
      const [before] = path.includes('\n') ? [] : await clone.objects.read([`${base}:${path}`]);
      const known = before ? namesIn(path, before) : [];
      const news = found.filter((name) => !known.includes(name));
      if (news.length > 0) leaks.push({ path, text: `${secrets.mask(path)} holds the value of ${news.join(' and ')}` });
    }
  }
  return leaks;
}

/** What to tell an agent whose changes to these files were undone. */
export function leakWarning(leaks: Leak[]): string | null {
  if (leaks.length === 0) return null;
  const where = leaks.slice(0, 20).map(({ text }) => text);
  return `A secret must never be committed, so the changes to these files were undone: ${where.join('; ')}. Make them again without it, and read it from the environment where it is needed.`;
}

/** Where one of the commits that `head` adds to `base` and `published` holds a secret, even if a later one drops it. */
export async function leakInCommits(
  host: Host,
  head: string,
  base: string,
  published: string | null,
): Promise<string | null> {
  const { clone, secrets } = host;
  if (secrets.isEmpty) return null;
  const known = published ? [base, published] : [base];
  const [name] = secrets.foundIn(await clone.objects.headers(head, known));
  if (name) return `a commit message holds the value of ${name}`;
  const [leak] = await leaksIn(host, await clone.objects.changesIn(head, known), base);
  return leak?.text ?? null;
}
