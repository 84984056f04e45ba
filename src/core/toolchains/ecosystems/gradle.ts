import { restoreMatches } from '../data-edits.ts';
import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import type { Folder } from '../folder.ts';
import { wrapperOrInstalled } from '../preludes.ts';
import { operands, optionValue, withFlag } from '../words.ts';
import { JDK, MAVEN_CENTRAL, setUpJava } from './java.ts';

const restoreTestBlocks = restoreMatches(/^(tasks\.)?(test|(named|withType)\b.*[tT]est.*) ?\{(.*\}$|.*\n(.*\n)*?\})/gm);

export const gradle: Ecosystem = {
  name: 'gradle',
  family: 'java',
  manifests: /^(build|settings)\.gradle(\.kts)?$/,
  setup: (folder) => [`${programOf(folder)} testClasses`],
  checks: (folder) => [[`${programOf(folder)} test`]],
  explain(given): CommandInfo | undefined {
    if (!/^(gradle|\.\/gradlew)$/.test(given[0] ?? '')) return undefined;
    const tasks = operands(given.slice(1), /^(-[xp]|--(exclude-task|tests|project-dir|console|warning-mode))$/).map(
      (task) => task.replace(/.*:/, ''),
    );
    if (tasks.some((task) => /publish|upload|deploy|sonar|coveralls|^release/i.test(task)))
      return { refused: REASONS.publishes };
    if (tasks.some((task) => /(Apply|Format)$/.test(task))) return { refused: REASONS.rewrites };
    if (tasks.some((task) => task.startsWith('connected'))) return { refused: REASONS.otherPlatform };
    // A daemon would outlive the command, and a build scan is an upload.
    const words = withFlag(
      given.filter((word) => word !== '--scan'),
      '--no-daemon',
    );
    const base = { words, program: 'gradle' };
    if (tasks.join() === 'testClasses') return { ...base, kind: 'install', isFullInstall: true };
    const skipsTests = /^(test|check)$/.test(optionValue(given, '-x', '--exclude-task') ?? '');
    if (!skipsTests && tasks.some((task) => /^(build|check|test\w*|\w+Tests?)$/.test(task)))
      return { ...base, kind: 'test', words: withFlag(words, '--continue') };
    if (tasks.some((task) => /check|lint|detekt/i.test(task))) return { ...base, kind: 'lint' };
    return tasks.some((task) => /^(build|assemble|compile)/.test(task)) ? { ...base, kind: 'build' } : {};
  },
  prelude: (folder, path) => (folder.has('gradlew') ? wrapperOrInstalled(`${path}/gradlew`, 'gradle') : []),
  actionSteps(folder, ci) {
    const script = folder.text('build.gradle') + folder.text('build.gradle.kts');
    return setUpJava(/(?:JavaLanguageVersion\.of\(|jvmToolchain\(|VERSION_)(\d+)/.exec(script)?.[1], ci);
  },
  installFiles: /(^|\/)([^/]*\.gradle(\.kts)?|gradle\.lockfile|[^/]*\.versions\.toml|gradle-wrapper\.properties)$/,
  restore: { 'build.gradle': restoreTestBlocks, 'build.gradle.kts': restoreTestBlocks },
  litter: [
    '.gradle/',
    '.kotlin/',
    ...['classes/', 'test-results/', 'reports/tests/', 'tmp/'].map((name) => `**/build/${name}`),
  ],
  hosts: [...MAVEN_CENTRAL, 'services.gradle.org', 'plugins.gradle.org', 'plugins-artifacts.gradle.org'],
  machine: { ...JDK, cacheVariables: { GRADLE_USER_HOME: 'gradle' } },
};

function programOf(folder: Folder): string {
  return folder.has('gradlew') ? './gradlew' : 'gradle';
}
