/** What the repository, its config and the chosen set-up ask of the workflows. */
import { EXTERNAL_AGENTS, externalAgents, settingVariables } from '../core/config/agents.ts';
import { CONFIG_PATH, type Config } from '../core/config/config.ts';
import { InputError } from '../core/errors.ts';
import type { RepoFiles } from '../core/toolchains/toolchain.ts';
import { OPTIONAL_VARIABLE_PREFIX } from '../forge/workflow-runs.ts';
import { SERVICES_BLOCK, textOfBlock } from './blocks.ts';
import { APP_SECRETS, modelSecrets, passedVariables } from './credentials.ts';
import type { Setup } from './manifest.ts';
import { agentSteps, toolchainSteps } from './steps.ts';
import type { Survey } from './survey.ts';
import { readText } from './tree.ts';
import {
  CRON,
  expression,
  GATE_WORKFLOW_PATH,
  SWEEP_WORKFLOW_PATH,
  toolchainIn,
  WORK_WORKFLOW_PATH,
  type WorkflowOptions,
} from './workflows.ts';

export function workflowOptions(survey: Survey, config: Config, setup: Setup): WorkflowOptions {
  const installed = readText(survey.checkout.root, WORK_WORKFLOW_PATH) ?? '';
  const named = passedVariables(config);
  // A name under `env` is passed with a prefix, so that an empty secret does not blank the runner's own variable.
  // Not a model key with --action-ref: that action may be too old to know the prefix.
  const secrets = modelSecrets(config, setup).filter((name) => setup.actionRef || !named.includes(name));
  const passed = named.filter((name) => !secrets.includes(name));
  const settings = settingVariables(config).filter((name) => !passed.includes(name));
  if ([...secrets, ...passed].some((name) => name.toUpperCase() === APP_SECRETS.privateKey)) {
    throw new InputError(
      `${CONFIG_PATH} names ${APP_SECRETS.privateKey}, and agents never get the App's key. Remove it.`,
    );
  }
  const env = [
    // Without the fallback to `env`, an unset one would blank what a toolchain step has exported.
    ...settings.map((name) => [name, expression(`vars.${name} || env.${name}`)]),
    ...passed.map((name) => [OPTIONAL_VARIABLE_PREFIX + name, expression(`secrets.${name} || vars.${name}`)]),
  ];
  return {
    defaultBranch: setup.defaultBranch,
    baseBranch: config.base_branch,
    actionRef: setup.actionRef,
    runner: setup.runner?.includes(',') ? setup.runner.split(',').map((label) => label.trim()) : setup.runner,
    ciWorkflows: survey.ciWorkflows,
    secrets,
    env: Object.fromEntries(env),
    app: setup.app,
    appCredentials: setup.appToken ? APP_SECRETS : undefined,
    reviewAll: config.review === 'all',
    agentSteps: agentSteps(externalAgents(config)),
    toolchain: toolchainIn(installed) ?? toolchainSteps(survey),
    services: servicesFor(survey, installed),
    cron: installedCron(survey.checkout.root),
    lfs: usesLfs(survey.project),
    renewLoginWith: setup.authJson ? `${EXTERNAL_AGENTS.pi.package}@${EXTERNAL_AGENTS.pi.version}` : undefined,
  };
}

/** An empty block is filled, unless the user has put services elsewhere in the file. */
function servicesFor({ detected }: Survey, installed: string): WorkflowOptions['services'] {
  return textOfBlock(SERVICES_BLOCK, installed) || (/^ +services:/m.test(installed) ? {} : detected.services);
}

/** Version 1 had the schedule in the gate's file. */
function installedCron(root: string): string | undefined {
  return CRON.exec(readText(root, SWEEP_WORKFLOW_PATH) ?? readText(root, GATE_WORKFLOW_PATH) ?? '')?.[0];
}

function usesLfs({ paths, text }: RepoFiles): boolean {
  return paths.some((path) => /(^|\/)\.gitattributes$/.test(path) && /^[^#\n]*\sfilter=lfs\b/m.test(text(path) ?? ''));
}
