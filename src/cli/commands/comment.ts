import { InputError } from '../../core/errors.ts';
import { decide } from '../../core/lifecycle.ts';
import { factsOf, look } from '../../pipeline/look.ts';
import { readBody } from '../body.ts';
import { drive } from '../drive.ts';
import type { AgentOptions, BodyOptions, ForgeOptions } from '../options.ts';
import { withSession } from '../session.ts';
import { printIssues } from '../summary.ts';
import { EXIT, type ExitCode, type Terminal } from '../terminal.ts';

type CommentOptions = ForgeOptions & AgentOptions & BodyOptions & { number: number; post?: boolean };

export function comment(terminal: Terminal, options: CommentOptions): Promise<ExitCode> {
  const body = readBody(terminal, options);
  if (body === '') throw new InputError('There is no text. Give it with --body or --body-file.');
  return withSession(terminal, options, async (session) => {
    const { host } = session;
    const { issue } = await look(host, options.number);
    if (options.post) {
      await host.forge.comment(issue.number, body);
      const { issues, exitCode } = await drive(session, { issue: issue.number });
      printIssues(session, issues, { json: options.json, none: 'The comment is posted.' });
      return exitCode;
    }
    const author = { login: 'you', writer: true, bot: false };
    const draft = {
      id: Number.MAX_SAFE_INTEGER,
      body,
      author,
      createdAt: new Date().toISOString(),
      lastEdit: null,
      reactions: [],
    };
    const facts = await factsOf(host, { ...issue, events: [...issue.events, { kind: 'comment', ...draft }] });
    terminal.err('Nothing was posted. With --post, the issue would stand like this:');
    printIssues(session, [{ facts, decision: decide(facts, host.config) }], { json: options.json, none: '' });
    return EXIT.ok;
  });
}
