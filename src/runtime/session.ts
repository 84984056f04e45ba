import { mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { CONFIG_PATH, type Config } from '../core/config/config.ts';
import { InputError } from '../core/errors.ts';
import { keyOf } from '../core/issue/marker.ts';
import { decodeText } from '../core/text/text-file.ts';
import type { WorkflowRuns } from '../forge/workflow-runs.ts';
import type { WriteContext } from '../pipeline/host.ts';
import { type Checkout, findCheckout, makeStateDir } from '../workspace/checkout.ts';
import { Clone } from '../workspace/clone.ts';
import { removeTree } from '../workspace/remove.ts';
import { makeCacheFolder } from './cache.ts';
import { connect } from './connect.ts';
import { type EarlySweep, sweepEarly } from './early-sweep.ts';
import { assembleHost, type HostOptions } from './host.ts';
import { IssueLocks } from './issue-locks.ts';
import { notifierFrom } from './notifier.ts';
import type { ForgeOptions, WorkOptions } from './options.ts';
import { LiveLines } from './progress/live.ts';
import { progressPrinter } from './progress/printer.ts';
import { runsFolder } from './runs/reader.ts';
import { RunLog } from './runs/run-log.ts';
import { SpendLedger } from './spend-ledger.ts';
import type { Terminal } from './terminal.ts';
import { backlogUntil } from './workers.ts';

/** One repository, opened for a command. */
export interface Session {
  terminal: Terminal;
  checkout: Checkout;
  host: WriteContext;
  locks: IssueLocks;
  ledger: SpendLedger;
  /** On GitHub only. */
  workflowRuns?: WorkflowRuns;
  /** Holds the private clone and the worktrees. All of it can be made again. */
  cacheDir: string;
  /** The folder of this forge's run records, for `listRuns`. */
  runsDir: string;
  runLog: RunLog;
  live: LiveLines;
  /** For the command that asked for it with `sweeps`, to use at once. */
  earlySweep: EarlySweep | null;
  /** Reads the config afresh into `host.config`, which stays the same object if nothing changed. */
  reconfigure(): Promise<void>;
  close(): Promise<void>;
}

export interface SessionOptions extends ForgeOptions, WorkOptions {
  dryRun?: boolean;
  /** A dry run that still keeps what it downloads. */
  keepsCache?: boolean;
  /** Nobody has just typed a command, so waits after an outage are honoured. */
  unattended?: boolean;
  issue?: number;
  number?: number;
  /** The command begins by reading all unsettled issues: to work on them, or only to reconcile them. */
  sweeps?: 'work' | 'reconcile';
}

export async function withSession<T>(
  terminal: Terminal,
  options: SessionOptions,
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await openSession(terminal, options);
  try {
    return await session.runLog.during('all', terminal.signal, () => use(session));
  } finally {
    await session.close();
  }
}

export async function openSession(terminal: Terminal, options: SessionOptions): Promise<Session> {
  const { env, secrets } = terminal;
  const checkout = await findCheckout(resolve(terminal.cwd, options.dir ?? '.'), env);
  const { forge, gitHubName, workflowRuns } = await connect(terminal, checkout, {
    ...options,
    readOnly: options.dryRun,
  });
  const locks = new IssueLocks(checkout, gitHubName ?? 'local');
  const live = new LiveLines(terminal.screen);
  const print = progressPrinter(terminal, options.dryRun ? { ...options, logFile: undefined } : options, live);
  const runsDir = runsFolder(checkout.stateDir, gitHubName);
  const warn = (text: string): void => terminal.err(`warning: ${text}`);
  const ledger = new SpendLedger(checkout, basename(runsDir), warn);
  const runLog = new RunLog({
    folder: options.dryRun ? null : runsDir,
    secrets,
    prepare: () => makeStateDir(checkout),
    warn,
  });

  const lasting =
    options.dryRun && !options.keepsCache ? null : lastingCacheDir(env, checkout, forge.repository.remote.url);
  const cacheDir = lasting ?? mkdtempSync(join(tmpdir(), 'pullwright-'));
  async function close(): Promise<void> {
    if (!lasting) await removeTree(cacheDir);
  }
  try {
    const clone = await Clone.open({
      dir: join(cacheDir, 'clone.git'),
      remote: () => forge.repository.remote,
      env,
      seed: checkout.root,
    });
    const where = `${forge.repository.defaultBranch}${gitHubName ? ' on GitHub' : ''}`;
    const parts: HostOptions = {
      forge,
      clone,
      secrets,
      env,
      notify: notifierFrom(env),
      listeners: [(progress) => locks.follow(secrets.maskAll(progress)), (progress) => runLog.record(progress), print],
      override: (config) => withFlags(config, options),
    };
    const localConfig = workingCopyOfConfig(checkout);
    const early = options.sweeps && (await sweepEarly({ forge, clone }, localConfig, options.sweeps === 'work'));
    const { host, configSource } = await assembleHost(parts).catch((error: unknown) => {
      // Someone who has just corrected their own copy would otherwise look for the mistake there.
      if (error instanceof InputError && error.message.startsWith(`${CONFIG_PATH}:`))
        error.message += `\nThis is the copy on ${where}, so commit the correction there.`;
      throw error;
    });
    if (localConfig !== null && localConfig !== configSource) {
      terminal.err(`warning: Your copy of ${CONFIG_PATH} differs from the one on ${where}, and only that one counts.`);
    }
    // An issue that is named on the command line is worked on however old it is.
    const backlog_until = options.issue || options.number ? null : await backlogUntil(host, workflowRuns);
    host.config = { ...host.config, backlog_until };
    const reconfigure = async (): Promise<void> => {
      const fresh = { ...(await assembleHost(parts)).host.config, backlog_until };
      if (!isDeepStrictEqual(fresh, host.config)) host.config = fresh;
    };
    return {
      terminal,
      checkout,
      host,
      locks,
      ledger,
      workflowRuns,
      cacheDir,
      runsDir,
      runLog,
      live,
      earlySweep: early && early.prefix === host.config.label_prefix ? early : null,
      reconfigure,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

function withFlags(config: Config, flags: SessionOptions): Config {
  const { provider, model, agentCmd } = flags;
  const overridden = { ...(provider && { provider }), ...(model && { model }) };
  const roles = Object.entries(config.roles).map(([role, choice]) => [role, { ...choice, ...overridden }]);
  return {
    ...config,
    ...overridden,
    ...(agentCmd && { agent_cmd: agentCmd, agent: config.agent === 'anthropic' ? undefined : config.agent }),
    roles: Object.fromEntries(roles),
    plan: flags.plan ?? config.plan,
    auto_work: flags.autoWork ?? config.auto_work,
    review: flags.review !== false && config.review,
    attended: !flags.unattended,
    question_rounds: flags.maxAmbiguityCycles ?? config.question_rounds,
  };
}

function lastingCacheDir(env: Record<string, string>, { root }: Checkout, remote: string): string | null {
  return makeCacheFolder(env, `${basename(root).replace(/[^\w.-]/g, '_')}-${keyOf([root, remote])}`);
}

function workingCopyOfConfig(checkout: Checkout): string | null {
  try {
    return decodeText(readFileSync(join(checkout.root, CONFIG_PATH)), CONFIG_PATH);
  } catch {
    return null;
  }
}
