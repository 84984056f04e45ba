import { InputError } from '../../core/errors.ts';
import { gate, type Reconciled } from '../../pipeline/gate/gate.ts';
import { loadAllFacts } from '../../pipeline/read/facts.ts';
import { exitCodeFor } from '../../runtime/exit-code.ts';
import type { ForgeOptions } from '../../runtime/options.ts';
import { withSession } from '../../runtime/session.ts';
import { EXIT, type ExitCode, type Terminal } from '../../runtime/terminal.ts';
import { printIssues } from '../summary.ts';

export function reconcile(terminal: Terminal, options: ForgeOptions): Promise<ExitCode> {
  return withSession(terminal, { ...options, sweeps: 'reconcile' }, async (session) => {
    const issues: Reconciled[] = [];
    let exitCode: ExitCode = EXIT.ok;
    for (const facts of await loadAllFacts(session.host, 'unsettled', session.earlySweep?.issues)) {
      if (terminal.signal.aborted) break;
      try {
        issues.push(await gate(session.host, facts));
      } catch (error) {
        if (error instanceof InputError) throw error;
        exitCode = exitCodeFor(error, terminal, `issue ${facts.issue.number}: `);
      }
    }
    const admitted = issues.filter(({ decision }) => decision.state !== 'new');
    printIssues(session, admitted, { json: options.json, none: 'No issue is under way.' });
    return exitCode;
  });
}
