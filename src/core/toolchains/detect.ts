/** How a repository is set up and checked: by its config, else by its CI, else by its manifests. */
import { shellQuote } from '../text/shell-quote.ts';
import { definitionFiles, installKey } from './changes.ts';
import { type FromCi, learnFromCi } from './ci/choose.ts';
import { isPlain } from './ci/expressions.ts';
import { allChecks, allSetup, firstOfEach, toCommand, toolsOf } from './commands.ts';
import { REASONS } from './ecosystem.ts';
import { ECOSYSTEMS } from './ecosystems/index.ts';
import { explainCommand, noToolsUsed, strongestKind } from './explain.ts';
import { Folder } from './folder.ts';
import { kindOfName, namesVariant } from './names.ts';
import { findProjects, type Project, projectsOf } from './projects.ts';
import { commandsOf } from './shell.ts';
import type { ActionStep, Command, RepoFiles, Toolchain } from './toolchain.ts';

export { definesChecks, installKey, ownDefinition } from './changes.ts';

/** Gitignore patterns of the folders that hold installed dependencies, or a build cache that invalidates itself. */
export const DOWNLOADS: string[] = [...new Set(ECOSYSTEMS.flatMap(({ downloads = [] }) => downloads))];

/** Gitignore patterns of what is never committed. */
export const LITTER: string[] = [...DOWNLOADS, ...new Set(ECOSYSTEMS.flatMap(({ litter = [] }) => litter))];

/**
 * The paths whose text the functions here need. Call it again with those texts until it names nothing new. With the
 * config, it also names the scripts that configured checks run.
 */
export function filesToRead(files: RepoFiles, config: { setup?: string[]; verify?: string[] } = {}): string[] {
  const asked = new Set(definitionFiles(files));
  const recording: RepoFiles = {
    paths: files.paths,
    text(path) {
      asked.add(path);
      return files.text(path);
    },
  };
  toolchainOf(recording, { verify: config.verify });
  configuredSetup(config.setup ?? [], Folder.root(recording));
  installKey(recording, () => '');
  return [...asked];
}

export function toolchainOf(files: RepoFiles, config: { setup?: string[]; verify?: string[] }): Toolchain {
  const root = Folder.root(files);
  const { projects, notes } = findProjects(root);
  const ci = learnFromCi(root, projects);
  const checks = allChecks(ci.checks, projects);
  const checked = new Set([...checks, ...ci.installs].flatMap((command) => projectsOf(command, projects)));
  // We cannot tell which of the outermost projects a configured check needs.
  const wanted = projects.filter(
    (project) => checks.length === 0 || checked.has(project) || (config.verify && project.folder.dir === ''),
  );
  const setup = allSetup(ci.installs, checks, wanted, projects);
  const tools = [...wanted, ...[...setup, ...checks].flatMap((command) => toolsOf(command, projects))];
  // A suite that does not come from CI may still need the services of the job that runs it there.
  const isSuiteFromCi = !config.verify && ci.checks.some(({ kind }) => kind === 'test');
  const jobs = isSuiteFromCi ? ci.jobs : [...ci.jobs, ...ci.ordinaryJobs];
  const services = Object.assign({}, ...jobs.toReversed().map((job) => job.services));
  const running = new Set([...setup, ...checks].map(({ run }) => run));

  return {
    setup: config.setup ? configuredSetup(config.setup, root) : setup.map((one) => toCommand(one, projects)),
    checks:
      config.verify?.map((run) => configured(run, kindOfCheck(run, root))) ??
      checks.map((one) => toCommand(one, projects)),
    leftOut: config.verify ? [] : firstOfEach(ci.leftOut, ({ step }) => step).filter(({ step }) => !running.has(step)),
    notes:
      config.verify && config.setup
        ? []
        : [...notes, ...ci.notes, ...serviceNotes(services), ...secretNotes(ci, running)],
    ecosystems: [...new Set(tools.map(({ ecosystem }) => ecosystem.name))],
    downloads: wanted.flatMap(({ ecosystem, folder }) =>
      (ecosystem.projectDownloads ?? [])
        .filter((name) => !folder.hasFolder(name))
        .map((name) => `/${folder.pathOf(name).replace(/[\\*?[]/g, '\\$&')}/`),
    ),
    actionSteps: actionSteps(tools, ci),
    systemPackages: [...new Set(ci.systemPackages)],
    services,
  };
}

/** The identity of a command that people see. */
export function describeCommand({ run, dir }: Pick<Command, 'run' | 'dir'>): string {
  return dir ? `cd ${shellQuote(dir)} && ${run}` : run;
}

/** As it works in any shell in the repository's root: an agent's, or that of a configured command. */
export function standaloneCommand({ run, dir, typedFirst }: Command): string {
  return describeCommand({ dir, run: typedFirst ? `${typedFirst} && ${run}` : run });
}

/** The config's `setup` and `verify` that come closest to these commands. */
export interface ConfigCommands {
  setup: string | null;
  verify: string[];
}

export function asConfig({ setup, checks }: Pick<Toolchain, 'setup' | 'checks'>): ConfigCommands {
  const steps = setup.flatMap((command) =>
    command.dir ? `(${standaloneCommand(command)})` : [...(command.typedFirst?.split(' && ') ?? []), command.run],
  );
  return { setup: [...new Set(steps)].join(' && ') || null, verify: checks.map(standaloneCommand) };
}

/** The hosts from which the toolchain's ecosystems download packages by default. */
export function registryHosts({ ecosystems }: Pick<Toolchain, 'ecosystems'>): string[] {
  return [...new Set(ECOSYSTEMS.flatMap(({ name, hosts = [] }) => (ecosystems.includes(name) ? hosts : [])))];
}

function configured(run: string, kind: Command['kind']): Command {
  return { run, dir: '', env: {}, kind, source: 'the config', project: '' };
}

/** Whatever is not known to only install may build something from the code. */
function configuredSetup(lines: string[], folder: Folder): Command[] {
  if (lines.length === 0) return [];
  const run = lines.join(' && ');
  const buildsSource = commandsOf(run).some((words) => {
    const reach = noToolsUsed();
    return explainCommand(words, { folder, env: {}, isNested: true }, reach).kind !== 'install' || reach.buildsSource;
  });
  return [{ ...configured(run, 'install'), ...(buildsSource && { buildsSource }) }];
}

function kindOfCheck(run: string, folder: Folder): Command['kind'] {
  const meanings = commandsOf(run).flatMap((words) => {
    const meaning = explainCommand(words, { folder, env: {}, isNested: true }, noToolsUsed());
    if (meaning.isHousekeeping || meaning.kind === 'install') return [];
    return [{ kind: meaning.kind ?? kindOfName(words.join(' ')) ?? 'unknown' }];
  });
  const kind = strongestKind(meanings);
  return kind === undefined || kind === 'install' ? 'unknown' : kind;
}

function serviceNotes(services: Toolchain['services']): string[] {
  const names = Object.keys(services);
  return names.length > 0
    ? [`CI starts services for its checks (${names.join(', ')}). Outside Actions, start them yourself.`]
    : [];
}

function secretNotes({ leftOut }: FromCi, running: Set<string>): string[] {
  const steps = leftOut.filter(({ step, reason }) => running.has(step) && reason === REASONS.needsSecret);
  return steps.map(
    ({ step, source }) => `${source} gives secrets to "${step}". We run the manifest's command, without them.`,
  );
}

/** One step for each action, with the version of the first project that needs it. */
function actionSteps(tools: Pick<Project, 'ecosystem' | 'folder'>[], ci: FromCi): ActionStep[] {
  const inCi = [...ci.jobs, ...ci.ordinaryJobs].flatMap((job) => job.steps);
  function inputsOf(action: string): Record<string, string> {
    const inputs = Object.entries(inCi.find(({ uses }) => uses.startsWith(`${action}@`))?.with ?? {});
    return Object.fromEntries(
      inputs
        .map(([name, value]) => [name, value.trim()])
        .filter(([, value]) => value && isPlain(value) && !value.includes('$') && !namesVariant(value)),
    );
  }
  const steps = tools.flatMap(({ ecosystem, folder }) => ecosystem.actionSteps?.(folder, inputsOf) ?? []);
  const plain = steps.map((step) =>
    step.with
      ? { ...step, with: Object.fromEntries(Object.entries(step.with).filter(([, value]) => isPlain(String(value)))) }
      : step,
  );
  return firstOfEach(plain, ({ uses, run }) => `${uses} ${run}`);
}
