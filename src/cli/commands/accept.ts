import { accept, pullToAccept } from '../../pipeline/accept.ts';
import { look } from '../../pipeline/look.ts';
import { confirm } from '../confirm.ts';
import type { ForgeOptions } from '../options.ts';
import { withSession } from '../session.ts';
import { printIssues } from '../summary.ts';
import { EXIT, type ExitCode, type Terminal } from '../terminal.ts';

export function acceptIssue(terminal: Terminal, issue: number, options: ForgeOptions): Promise<ExitCode> {
  return withSession(terminal, options, async (session) => {
    const facts = await look(session.host, issue);
    const pull = pullToAccept(session.host, facts, issue);
    if (pull.draft) {
      terminal.err(`warning: #${pull.number} is a draft: its work is unfinished, red or not approved.`);
      if (terminal.interactive && !(await confirm('Merge it all the same?'))) return EXIT.failed;
    }
    const settled = await accept(session.host, facts, pull);
    terminal.err(`Merged #${pull.number} into ${pull.baseBranch}.`);
    printIssues(session, [settled], { json: options.json, none: '' });
    return EXIT.ok;
  });
}
