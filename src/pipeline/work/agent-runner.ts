import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AgentResult, Role } from '../../agent/agent.ts';
import type { Config } from '../../core/config/config.ts';
import { loopbackPorts, servicePorts } from '../../core/config/network.ts';
import { standInNotice } from '../../core/config/prices.ts';
import { budgetUsd, isEstimate, NO_SPEND, type Spend, sumSpend } from '../../core/config/spend.ts';
import { InputError, Interrupted, Outage } from '../../core/errors.ts';
import { budgetProblem, type Spent } from '../../core/lifecycle/budget.ts';
import { inline, namesText } from '../../core/text/escape.ts';
import { shorten } from '../../core/text/truncate.ts';
import { registryHosts } from '../../core/toolchains/detect.ts';
import { type BaseContent, fetchBaseContent } from '../../workspace/base-content.ts';
import { CommitFiles } from '../../workspace/commit-files.ts';
import type { Confinement } from '../../workspace/confinement.ts';
import { withTempFolder } from '../../workspace/temp-folder.ts';
import { Worktree } from '../../workspace/worktree.ts';
import { baseBranch, type WorkContext } from '../host.ts';
import { type PromptName, promptText } from '../templates.ts';
import { Attachments } from './attachments.ts';
import { type Instructions, readInstructions } from './instructions.ts';
import { ToolchainReader } from './toolchain-reader.ts';

const ESTIMATE_NOTICE = 'The cost of a call was not reported, so the budgets count an estimate for it.';

export interface AgentRequest {
  role: Role;
  prompt: PromptName;
  values: Record<string, string>;
  worktree: Worktree;
  task?: string;
  /** From 1. */
  attempt?: number;
  lastAttempt?: boolean;
  readOnly?: boolean;
  /** In place of the role's own agent and model. */
  choice?: Config['roles']['step'];
  /** In place of the worktree's own, for one of several agents that share a worktree. */
  scratch?: string;
  /** Ends this agent alone. */
  signal?: AbortSignal;
  maxSummary?: number;
}

/** An agent's result, once the faults that end the whole run have been thrown. After `limit`, trying again is no use. */
export type AgentAnswer =
  Extract<AgentResult, { ok: true }> | { ok: false; fault: 'limit' | 'failed'; message: string };

const AGENT_MEMORY = 512 * 1024 * 1024;
/** An agent that has just started has not taken its memory yet. */
const WARM_UP_MS = 10_000;
const MAX_SUMMARY = 16_000;
const MAX_REFUSED_HOSTS = 30;

/** The agents of one worker: starts them, gives them worktrees, and keeps count of what they spend. */
export class AgentRunner {
  readonly host: WorkContext;
  readonly issue: number;
  readonly base: string;
  readonly signal: AbortSignal;
  readonly toolchains: ToolchainReader;
  spend: Spend = NO_SPEND;
  /** The provider has failed one of the agents. */
  outage = false;
  /** The hosts that the allow-list has kept agents and commands from. */
  private readonly refusedHosts = new Set<string>();
  /** What the worktrees lack, such as a submodule that could not be fetched. */
  private readonly worktreeLacks = new Set<string>();
  private baseContent: Promise<BaseContent> | undefined;
  private readonly spentBefore: Spent;
  private readonly attachments: Attachments;
  private readonly halting = new AbortController();
  private readonly budget = new AbortController();
  private readonly started = new Set<{ at: number }>();
  private readonly warned = new Set<string>();
  private files: Promise<CommitFiles> | undefined;
  private instructions: Promise<Instructions> | undefined;
  /** What the repository's toolchain needs to reach, whatever `network` says. */
  private needed: { hosts: string[]; ports: number[] } = { hosts: [], ports: [] };

  constructor(host: WorkContext, { issue, base, spentBefore }: { issue: number; base: string; spentBefore: Spent }) {
    this.host = host;
    this.issue = issue;
    this.base = base;
    this.spentBefore = spentBefore;
    this.toolchains = new ToolchainReader(host.clone.objects, host.config, base);
    this.attachments = new Attachments(host.forge);
    this.signal = AbortSignal.any([host.signal, this.halting.signal]);
  }

  note(text: string, task?: string): void {
    this.host.report({ issue: this.issue, task, kind: 'note', text });
  }

  /** Each text is said once, however many agents meet its cause. */
  warn(text: string): void {
    if (!this.warned.has(text)) this.host.report({ issue: this.issue, kind: 'warning', text });
    this.warned.add(text);
  }

  /** What the agents and commands had to do without, in Markdown for the pull request. */
  shortfalls(): string[] {
    const refused = namesText([...this.refusedHosts], MAX_REFUSED_HOSTS);
    return [
      ...[...this.worktreeLacks].map((text) => inline(text)),
      ...(this.refusedHosts.size > 0
        ? [`Connections were refused to ${refused}, which \`network\` does not list.`]
        : []),
    ];
  }

  baseFiles(): Promise<CommitFiles> {
    this.files ??= CommitFiles.of(this.host.clone.objects, this.base);
    return this.files;
  }

  /** Ends every agent and check of this worker. */
  halt(): void {
    this.halting.abort();
  }

  throwIfHalted(): void {
    if (this.signal.aborted) throw new Interrupted('Interrupted.');
  }

  /** Why no more money may be spent, if that is so. */
  overBudget(): string | null {
    const { issue, today } = this.spentBefore;
    const spent = budgetUsd(this.spend);
    return budgetProblem({ issue: issue + spent, today: today + spent }, this.host.config);
  }

  async withWorktree<T>(use: (worktree: Worktree) => Promise<T>): Promise<T> {
    const { worktrees, clone, env, config } = this.host;
    if (config.network !== true) {
      const toolchain = await this.toolchains.of(this.base);
      this.needed = { hosts: registryHosts(toolchain), ports: servicePorts(Object.values(toolchain.services)) };
    }
    const warn = (text: string): void => {
      this.warn(text);
      this.worktreeLacks.add(text);
    };
    this.baseContent ??= fetchBaseContent(clone, { name: baseBranch(this.host), head: this.base, warn });
    return Worktree.borrow({ dir: worktrees, clone, env, base: await this.baseContent, warn }, use);
  }

  /** `network: true` is for `setup`, which has the network under `network: false`, but not beyond an allow-list. */
  confinement(worktree: Worktree, { network = false, scratch = worktree.scratch } = {}): Confinement | null {
    const { sandbox, clone, config } = this.host;
    if (!sandbox) return null;
    // The worktree borrows the clone's objects, so those must be there to read.
    const files = { sandbox, writable: [worktree.path, scratch], scratch, readable: [join(clone.dir, 'objects')] };
    const { hosts, ports } = this.needed;
    if (!Array.isArray(config.network)) return { ...files, network: config.network || network, ports };
    const onRefused = (host: string): void => {
      if (this.refusedHosts.size >= MAX_REFUSED_HOSTS) return;
      const shown = shorten(this.host.secrets.mask(host), 100);
      this.refusedHosts.add(shown);
      this.warn(`A connection to ${shown} was refused, because it is not under "network" in the config.`);
    };
    const allowed = { hosts: [...config.network, ...hosts], onRefused };
    return { ...files, network: false, ports: [...ports, ...loopbackPorts(config.network)], allowed };
  }

  /** Runs `job` once there is memory for another agent and its checks. The first job never waits. */
  async whenMemoryAllows<T>(task: string, job: () => Promise<T>): Promise<T> {
    for (let waited = false; !this.hasRoom(); waited = true) {
      if (!waited) this.note('Waiting for free memory', task);
      await sleep(200);
      this.throwIfHalted();
    }
    const entry = { at: Date.now() };
    this.started.add(entry);
    try {
      return await job();
    } finally {
      this.started.delete(entry);
    }
  }

  async run(request: AgentRequest): Promise<AgentAnswer> {
    this.throwIfHalted();
    const refusal = this.overBudget();
    if (refusal) return { ok: false, fault: 'limit', message: refusal };

    const { scratch = request.worktree.scratch, maxSummary = MAX_SUMMARY } = request;
    const files = await this.baseFiles();
    this.instructions ??= readInstructions(files, (text) => this.warn(text));
    const { text, listed } = await this.instructions;
    const withCopy = async (folder: string): Promise<AgentResult> => {
      for (const path of await files.copy(listed, folder)) this.warn(`Agents do not get ${path}: it is too large.`);
      const place = `\n\nThe base branch's copy of the instructions and skills that are only listed is in ${folder}.`;
      return this.start(request, text, place);
    };
    // A new copy each time, since an agent can change it.
    const unmasked = await (listed.length > 0 ? withTempFolder(withCopy, scratch) : this.start(request, text, ''));
    // Its words end up in commit messages, reviews and errors.
    const result = this.host.secrets.maskAll(unmasked);
    if (result.ok)
      return { ok: true, report: { ...result.report, summary: shorten(result.report.summary, maxSummary) } };

    this.throwIfHalted();
    const { fault, message } = result;
    if (fault === 'setup') throw new InputError(message);
    this.outage ||= fault === 'unavailable';
    if (fault === 'unavailable') throw new Outage(message);
    if (fault === 'aborted') return { ok: false, fault: 'limit', message: this.overBudget() ?? message };
    return { ok: false, fault: fault === 'failed' ? fault : 'limit', message };
  }

  private async start(request: AgentRequest, instructions: string | null, addition: string): Promise<AgentResult> {
    const { role, values, worktree, task, lastAttempt = false, choice, scratch = worktree.scratch } = request;
    const { config, env, report } = this.host;
    const quoted = [values.issue, values.pull, values.message].join('\n');
    const { images, legend } = await this.attachments.save(quoted, scratch);
    return this.host.agentFor(role, { lastAttempt, choice }).run({
      role,
      issue: this.issue,
      // A script's agents have a name in the progress, but belong to no task of the plan.
      task: role === 'step' ? null : (task ?? null),
      attempt: request.attempt,
      prompt: promptText(config, request.prompt, values) + legend + addition,
      images,
      instructions,
      system: config.prompts.system && promptText(config, 'system', {}),
      worktree: worktree.path,
      readOnly: request.readOnly,
      scratch,
      env,
      confinement: this.confinement(worktree, { scratch }),
      timeLimitMs: config.limits.agent_minutes * 60_000,
      signal: AbortSignal.any([this.signal, this.budget.signal, request.signal ?? this.signal]),
      warn: (text) => this.warn(text),
      onEvent: (event) => {
        // The call that crosses the limit is paid for, so it may finish. Not every agent tells us of its tools.
        if ((event.kind === 'tool-result' || event.kind === 'spend') && this.overBudget()) this.budget.abort();
        if (event.kind === 'spend') this.count(event.spend);
        report({ issue: this.issue, task, kind: 'agent', role, event });
      },
    });
  }

  private count(spend: Spend): void {
    const { usd_per_issue } = this.host.config.limits;
    if (spend.standInUsd) this.warn(isEstimate(spend) ? ESTIMATE_NOTICE : standInNotice('This model', usd_per_issue));
    this.spend = sumSpend([this.spend, spend]);
  }

  private hasRoom(): boolean {
    const warmingUp = [...this.started].filter(({ at }) => Date.now() - at < WARM_UP_MS).length;
    return this.started.size === 0 || this.host.availableMemory() >= AGENT_MEMORY * (1 + warmingUp);
  }
}
