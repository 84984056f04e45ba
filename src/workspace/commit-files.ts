import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Entry, Objects } from './objects.ts';

const LINK = '120000';
const EXECUTABLE = '100755';
const MAX_LINKS = 8;
const MAX_COPY_BYTES = 50_000_000;

/** The files of one commit as a checkout would show them: links are followed, as long as they stay in the repository. */
export class CommitFiles {
  /** Of the files and links, as git has them. */
  readonly paths: string[];
  private readonly objects: Objects;
  private readonly entries: Map<string, Entry>;
  private readonly links: Map<string, string>;

  private constructor(objects: Objects, entries: Entry[], links: Map<string, string>) {
    this.objects = objects;
    this.entries = new Map(entries.map((entry) => [entry.path, entry]));
    this.paths = [...this.entries.keys()];
    this.links = links;
  }

  static async of(objects: Objects, commit: string): Promise<CommitFiles> {
    // Git refuses to check out a path with "..", but a tree can hold one.
    const entries = (await objects.list(commit)).filter(
      ({ type, path }) => type === 'blob' && !path.split('/').includes('..'),
    );
    const links = entries.filter(({ mode }) => mode === LINK);
    const targets = await objects.read(links.map(({ id }) => id));
    return new CommitFiles(objects, entries, new Map(links.map(({ path }, index) => [path, String(targets[index])])));
  }

  /** The real path of a file, or null if there is none. */
  resolve(path: string): string | null {
    const real = this.follow(path);
    return real !== null && this.entries.has(real) ? real : null;
  }

  async read(path: string): Promise<Buffer | null> {
    const entry = this.entryOf(path);
    return entry ? ((await this.objects.read([entry.id]))[0] ?? null) : null;
  }

  /** The files in a folder and below it, by their paths through that folder. */
  below(folder: string, depth = 0): string[] {
    const real = this.follow(folder);
    if (real === null || depth > 2) return [];
    return this.paths
      .filter((path) => path.startsWith(`${real}/`))
      .map((path) => folder + path.slice(real.length))
      .flatMap((path) => (this.resolve(path) ? [path] : this.below(path, depth + 1)));
  }

  /** Writes plain files into a folder that nothing else can write to yet. Gives the paths that there was no room for. */
  async copy(paths: string[], folder: string): Promise<string[]> {
    const wanted = [...new Set(paths)].flatMap((path) => {
      const entry = this.entryOf(path);
      return entry ? [{ ...entry, path }] : [];
    });
    let room = MAX_COPY_BYTES;
    const bySize = (await this.objects.withSizes(wanted)).sort((a, b) => a.size - b.size);
    const fitting = bySize.filter(({ size }) => {
      room -= size;
      return room >= 0;
    });
    const contents = await this.objects.read(fitting.map(({ id }) => id));
    for (const [index, { path, mode }] of fitting.entries()) {
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await writeFile(join(folder, path), contents[index] ?? '', { mode: mode === EXECUTABLE ? 0o755 : 0o644 });
    }
    return bySize.slice(fitting.length).map(({ path }) => path);
  }

  private entryOf(path: string): Entry | undefined {
    return this.entries.get(this.follow(path) ?? '');
  }

  private follow(path: string): string | null {
    const real: string[] = [];
    const rest = path.split('/');
    let followed = 0;
    for (let name = rest.shift(); name !== undefined; name = rest.shift()) {
      if (name === '..' && real.pop() === undefined) return null;
      if (['', '.', '..'].includes(name)) continue;
      const target = this.links.get([...real, name].join('/'));
      if (target === undefined) real.push(name);
      else if (target.startsWith('/') || ++followed > MAX_LINKS) return null;
      else rest.unshift(...target.split('/'));
    }
    return real.join('/');
  }
}
