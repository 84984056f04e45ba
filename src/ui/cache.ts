/** Answers that all open pages share for a short while. Failures are shared too, so that they are not hammered. */
export class BriefCache<T> {
  private readonly entries = new Map<string, { answer: Promise<T>; until: number }>();
  private readonly lifetimeMs: number;

  constructor(lifetimeMs: number) {
    this.lifetimeMs = lifetimeMs;
  }

  get(key: string, read: () => Promise<T>): Promise<T> {
    const started = Date.now();
    for (const [other, { until }] of this.entries) if (until <= started) this.entries.delete(other);
    const known = this.entries.get(key);
    if (known) return known.answer;

    const entry = { answer: read(), until: Number.POSITIVE_INFINITY };
    const expire = (): void => {
      // What is slow to read is costly to read, so it is kept for longer.
      const slowness = Math.min(Math.max((Date.now() - started) / 500, 1), 10);
      entry.until = Date.now() + this.lifetimeMs * slowness;
    };
    entry.answer.then(expire, expire);
    this.entries.set(key, entry);
    return entry.answer;
  }

  clear(): void {
    this.entries.clear();
  }
}

/** Remembers the latest results of a pure function, because live pages are drawn again every second. */
export function memo<T>(size: number): (key: string, make: () => T) => T {
  const memory = new Map<string, T>();
  return (key, make) => {
    const value = memory.get(key) ?? make();
    memory.delete(key);
    memory.set(key, value);
    if (memory.size > size) memory.delete(memory.keys().next().value ?? '');
    return value;
  };
}
