const MAX_BYTES = 16 * 1024 * 1024;
/** For the key and the map's own entry. */
const OVERHEAD_BYTES = 300;

/** A memory for git's output that starts again when it is full, so that a process can run for months. */
export class Answers {
  private readonly known = new Map<string, Buffer>();
  private bytes = 0;

  get(question: string): Buffer | undefined {
    return this.known.get(question);
  }

  set(question: string, answer: Buffer): void {
    const size = answer.length + OVERHEAD_BYTES;
    if (size > MAX_BYTES || this.known.has(question)) return;
    if (this.bytes + size > MAX_BYTES) {
      this.known.clear();
      this.bytes = 0;
    }
    this.known.set(question, answer);
    this.bytes += size;
  }
}
