/**
 * Turns the Markdown files in `.pullwright/inbox/` into issues. A file is first moved to `.opening/<token>/`, and its
 * issue carries that token, so after a crash we can tell whether it was opened.
 */
import { randomUUID } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../core/errors.ts';
import { type IssueDraft, parseIssueDraft } from '../core/issue/draft.ts';
import { isMarkdownName, MAX_TEXT_FILE_BYTES, tooLarge } from '../core/text/text-file.ts';
import { openOnce } from '../pipeline/in-process/open-once.ts';
import { namesIn } from '../runtime/runs/reader.ts';
import type { Session } from '../runtime/session.ts';
import { printable } from '../runtime/terminal.ts';
import { makeStateDir } from '../workspace/checkout.ts';
import { readTextFile } from '../workspace/files.ts';
import { isBeingWritten } from './being-written.ts';

/** A file counts as fully written when it has not changed for this long. */
const QUIET_MS = 2000;
const BY_NAME = new Intl.Collator('en', { numeric: true });

interface SeenFile {
  stamp: string;
  since: number;
  tracked?: boolean;
}

export class Inbox {
  private readonly session: Session;
  private readonly dir: string;
  /** By our own clock, since a copied file keeps its old time. */
  private seen = new Map<string, SeenFile>();
  private readonly said = new Set<string>();

  constructor(session: Session) {
    this.session = session;
    this.dir = join(session.checkout.stateDir, 'inbox');
  }

  /** Opens what is ready, and gives the number of issues opened. A file that must wait holds back those after it. */
  async collect(signal: AbortSignal): Promise<number> {
    makeStateDir(this.session.checkout);
    mkdirSync(this.dir, { recursive: true });
    let opened = 0;
    for (const token of namesIn(join(this.dir, '.opening')).filter((name) => !name.startsWith('.'))) {
      opened += await this.open(token, { again: true });
    }
    const names = namesIn(this.dir).filter(isMarkdownName).sort(BY_NAME.compare);
    this.seen = new Map(names.map((name) => [name, this.sighting(name)]));
    for (const name of names) {
      if (signal.aborted) break;
      if (await this.isTracked(name)) continue;
      if (!this.isWhole(name)) break;
      const token = randomUUID();
      mkdirSync(join(this.dir, '.opening', token), { recursive: true });
      renameSync(join(this.dir, name), join(this.dir, '.opening', token, name));
      opened += await this.open(token, { again: false });
    }
    return opened;
  }

  private sighting(name: string): SeenFile {
    const stats = lstatSync(join(this.dir, name), { throwIfNoEntry: false });
    const stamp = [stats?.ino, stats?.size, stats?.mtimeMs].join();
    const before = this.seen.get(name);
    return before?.stamp === stamp ? before : { stamp, since: Date.now() };
  }

  private isWhole(name: string): boolean {
    if (Date.now() - this.sighting(name).since < QUIET_MS) return false;
    if (!isBeingWritten(join(this.dir, name))) return true;
    this.sayOnce(`inbox/${name} is still open for writing, so it and the files after it wait.`);
    return false;
  }

  /** Checking out a stranger's branch must not open an issue in the user's name. */
  private async isTracked(name: string): Promise<boolean> {
    const sighting = this.sighting(name);
    const path = `.pullwright/inbox/${name}`;
    sighting.tracked ??= (await this.session.checkout.git.fields(['ls-files', '-z', '--', path])).length > 0;
    if (!sighting.tracked) return false;
    this.sayOnce(`warning: inbox/${name} is tracked by git, so it is ignored. Copy it to another name to open it.`);
    return true;
  }

  private async open(token: string, { again }: { again: boolean }): Promise<number> {
    const claim = join(this.dir, '.opening', token);
    const name = namesIn(claim).find(isMarkdownName);
    const draft = name && this.readOrSetAside(join(claim, name), name);
    if (name && draft) {
      const triedAt = again ? statSync(claim).mtimeMs : null;
      const { number, url } = await openOnce(this.session.host.forge, draft, { token, triedAt }).finally(() =>
        utimesSync(claim, new Date(), new Date()),
      );
      renameSync(join(claim, name), this.freePath('opened', `${number}-${name.slice(-60)}`));
      this.say(`Opened issue ${number} from inbox/${name}: ${url}`);
    }
    rmSync(claim, { recursive: true, force: true });
    return draft ? 1 : 0;
  }

  private readOrSetAside(path: string, name: string): IssueDraft | null {
    try {
      const stats = lstatSync(path);
      if (!stats.isFile()) throw new InputError(`${name}: this is not a plain file. Copy the file itself here.`);
      if (stats.size > MAX_TEXT_FILE_BYTES) throw new InputError(tooLarge(name));
      return parseIssueDraft(readTextFile(path, name), name);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const aside = this.freePath('rejected', name.slice(-60));
      writeFileSync(`${aside}.reason.txt`, `${error.message}\n`);
      renameSync(path, aside);
      this.say(`warning: ${error.message} It is now in .pullwright/inbox/rejected/.`);
      return null;
    }
  }

  private freePath(folder: string, name: string): string {
    mkdirSync(join(this.dir, folder), { recursive: true });
    for (let copy = 1; ; copy++) {
      const path = join(this.dir, folder, copy === 1 ? name : name.replace(/(?=\.md$)/i, `-${copy}`));
      if (!existsSync(path)) return path;
    }
  }

  private say(text: string): void {
    this.session.terminal.err(printable(text));
  }

  private sayOnce(text: string): void {
    if (!this.said.has(text)) this.say(text);
    this.said.add(text);
  }
}
