import { decide } from '../../core/lifecycle.ts';
import { lookAtAll } from '../../pipeline/look.ts';
import type { ForgeOptions } from '../options.ts';
import { withSession } from '../session.ts';
import { printIssues } from '../summary.ts';
import { EXIT, type ExitCode, type Terminal } from '../terminal.ts';

export function status(terminal: Terminal, options: ForgeOptions & { all?: boolean }): Promise<ExitCode> {
  return withSession(terminal, options, async (session) => {
    const all = await lookAtAll(session.host, options.all ? 'all' : 'open');
    const issues = all.map((facts) => ({ facts, decision: decide(facts, session.host.config) }));
    printIssues(session, issues, { json: options.json, none: options.all ? 'No issues.' : 'No open issues.' });
    return EXIT.ok;
  });
}
