/** All that we know about one package manager or build tool. Each has a file in ecosystems/. */
import type { Folder } from './folder.ts';
import type { ActionStep, Command } from './toolchain.ts';

export type Kind = Command['kind'];

export interface Ecosystem {
  name: string;
  /** Of the ecosystems of one family, the first in the list that claims a folder manages it. */
  family: string;
  /** The names of the files that make a folder a project. */
  manifests: RegExp;
  /** Its tests can be found and run in a repository that has no manifest at all. */
  needsNoManifest?: boolean;
  /** Whether it manages a folder that has such a file. It does unless it says otherwise. */
  claims?(folder: Folder): boolean;
  /** Whether a project inside another of its family is set up and checked apart from it. By default it is not. */
  isSeparate?(inner: Folder, outer: Folder): boolean;
  /** What a maintainer would type in a fresh clone. These go through `explain`, as CI's commands do. */
  setup(folder: Folder): string[];
  /** Of each list, the first command that is fit to run is taken. */
  checks(folder: Folder): string[][];
  /** What a command does. Undefined for the commands of other ecosystems. */
  explain(words: string[], place: CommandContext): CommandInfo | undefined;
  /** Shell lines that go before a command. `path` leads from the command's folder to the project's. */
  prelude?(folder: Folder, path: string, installs: boolean): string[];
  /** What a person types in place of the prelude, where the command does not work without. */
  typedFirst?(path: string, installs: boolean): string | undefined;
  /** It keeps environments of its own, which commands that do not go through it cannot use. */
  isolates?: boolean;
  /** Whether a step of CI switches to a toolchain that a maintainer's machine is unlikely to have. */
  selectsOddToolchain?(step: { uses: string; with: Record<string, string>; run: string }): boolean;
  /** A command that makes the prelude download the tool, for when no setup command would. */
  probe?: string;
  /** The variables of CI that only make sense there. */
  ciOnlyVariables?: RegExp;
  /** The Actions steps that install the tool. `ci` gives the inputs with which CI uses an action. */
  actionSteps?(folder: Folder, ci: (action: string) => Record<string, string>): ActionStep[];

  /** The paths of the files that decide what is installed. */
  installFiles?: RegExp;
  /** For the files among them that hold much else: the part of their data that matters to the install. */
  installParts?: Record<string, (data: unknown) => unknown>;
  /** The paths of the files that do nothing but define what a check runs. */
  checkFiles?: RegExp;
  /** For files that hold much else, by name: the change's text with the base's definition of the checks. */
  restore?: Record<string, (base: string, change: string) => string>;

  /** Gitignore patterns. dist/ and build/ are absent on purpose: some projects commit them. */
  litter?: string[];
  /** Gitignore patterns of installed dependencies, and of build caches that invalidate themselves. */
  downloads?: string[];
  /** Folders of downloads whose names mean something else in other projects, so that no general pattern can name them. */
  projectDownloads?: string[];
  /** Where packages come from unless the user's settings say otherwise. */
  hosts?: string[];
  machine?: MachineNeeds;
}

export interface CommandContext {
  folder: Folder;
  env: Record<string, string>;
  /** A command inside a script runs as it is written, so `words` has no effect there. */
  isNested: boolean;
  /** It is inside an `if` of a script. */
  isConditional?: boolean;
}

export interface CommandInfo {
  kind?: Kind;
  /** The name of the script, target or task that it runs, which may tell the kind. */
  name?: string;
  /** The package of a workspace to which it is held. */
  scope?: string;
  /** The shell text that it runs in turn. */
  runs?: string;
  /** Where that runs, if not in the same folder. */
  runsIn?: Folder;
  /** What we run in its place. */
  words?: string[];
  /** What stands for the first word in the script, such as a function that the prelude defines. */
  program?: string;
  env?: Record<string, string>;
  /** Setup commands that download what it would otherwise download as it runs. */
  needs?: string[][];
  /** It installs all of the project's dependencies, so the manifests' setup is not needed. */
  isFullInstall?: boolean;
  /** It adds to what is installed, so several of its sort can run. */
  isAdditive?: boolean;
  buildsSource?: boolean;
  /** It works with whichever ecosystem manages the project, as a linter does. */
  isShared?: boolean;
  /** It only prepares CI's machine or prints something. */
  isHousekeeping?: boolean;
  /** Why it is no step of ours. A script that contains it can still be one. */
  unwanted?: string;
  /** Why neither it nor a script that contains it can run. */
  refused?: string;
  /** The programs that it would have installed. */
  provides?: string[];
}

/** What the tool needs of the user's machine, in the sandbox and outside it. */
export interface MachineNeeds {
  /** Passed on as they are. */
  variables?: string[];
  /** Passed on, and the folders that they name are shown. */
  pathVariables?: string[];
  /** Passed on without the logins in their addresses. */
  registryVariables?: string[];
  certificateVariables?: string[];
  /** They name places that a sandboxed command cannot write to, and are unset there. */
  unsetVariables?: string[];
  /** Set in the sandbox on a machine that runs us in a version 1 control group. */
  cgroupV1Variables?: Record<string, string>;
  /** Installations below the home folder, and below its data folder. */
  inHome?: string[];
  inDataHome?: string[];
  /** Files whose presence shows that all of a folder is one installation. */
  installationSigns?: string[];
  /** The cache folder's name by the variable that moves it, or else by its path in the home folder. */
  cacheVariables?: Record<string, string>;
  cacheLinks?: Record<string, string>;
  settings?: SettingsFile[];
  /** Files with logins that may lie in a folder that is shown: their paths below the one that a variable names. */
  credentials?: Record<string, string[]>;
}

export interface SettingsFile {
  /** In the home folder. */
  path: string;
  /** Where the user has moved it, if anywhere. */
  movedTo?(env: Record<string, string>): string | undefined;
  /** The keys that hold no secret, or for a file that is not made of keys, a function that gives its harmless part. */
  keep?: RegExp | ((text: string) => string);
  /** A section that is kept whole. */
  section?: string;
}

/** Reasons that several ecosystems give. */
export const REASONS = {
  publishes: 'it publishes, deploys or uploads',
  rewrites: 'it rewrites files',
  updatesSnapshots: 'it rewrites what the tests expect',
  documentation: 'it is about documentation',
  benchmark: 'it is a benchmark or a fuzzer',
  cannotFail: 'it cannot fail',
  unevaluated: 'it uses a value that is known only while CI runs',
  needsSecret: 'it needs a secret',
  partOfSuite: 'it runs only a part of the suite',
  comparesWithCommit: 'it compares the tree with the last commit',
  watches: 'it never ends',
  notACheck: 'it is not an install, build, lint, type or test step',
  changesDependencies: 'it changes the dependencies',
  installsTool: 'it installs a tool outside the project',
  otherPlatform: 'it is for another platform or toolchain',
  asksNetwork: 'its result depends on a service on the network',
  browser: 'it needs a browser that CI downloads',
  needsTool: (name: string): string => `it needs ${name}, which CI installs apart from the project`,
};
