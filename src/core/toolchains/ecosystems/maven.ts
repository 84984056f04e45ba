import { restoreMatches } from '../data-edits.ts';
import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { wrapperOrInstalled } from '../preludes.ts';
import { operands, withFlag } from '../words.ts';
import { JDK, MAVEN_CENTRAL, setUpJava } from './java.ts';

const VALUED = /^(-[fPTsD]|-pl|-rf|--(file|projects|activate-profiles|threads|settings|define))$/;

/** CI sets it, and plugins such as javadoc's find their tools by it. */
const SET_JAVA_HOME =
  'jdk=$(dirname "$(readlink -f "$(command -v java)" 2>/dev/null)")/..; [ -n "$JAVA_HOME" ] || [ ! -f "$jdk/release" ] || export JAVA_HOME="$(cd "$jdk" && pwd)"';

export const maven: Ecosystem = {
  name: 'maven',
  family: 'java',
  manifests: /^pom\.xml$/,
  // The goals that only download fail where one module depends on another.
  setup: (folder) => [`${folder.has('mvnw') ? './mvnw' : 'mvn'} --quiet test-compile`],
  checks: (folder) => [[`${folder.has('mvnw') ? './mvnw' : 'mvn'} test`]],
  explain(given): CommandInfo | undefined {
    if (!/^(mvn|\.\/mvnw)$/.test(given[0] ?? '')) return undefined;
    const goals = operands(given.slice(1), VALUED);
    if (goals.some((goal) => /deploy|^release:|sonar|coveralls|publish|^jib:/.test(goal)))
      return { refused: REASONS.publishes };
    if (goals.some((goal) => /:(apply|format|set)$/.test(goal))) return { refused: REASONS.rewrites };
    // `install` would put the change's jars where the builds of other trees find them.
    const local = given
      .filter((word) => !/^(-X|--debug|-ff|--fail-fast|javadoc:\w+|site)$/.test(word))
      .map((word) => (word === 'install' ? 'verify' : word));
    const words = local.includes('--batch-mode') ? local : withFlag(local, '-B');
    const base = { words, program: 'mvn' };
    const skipsTests = given.some((word) => /^(-D)?(skipTests|maven\.test\.skip)(=true)?$/.test(word));
    const reachesTests = goals.some((goal) => /^(test|package|verify|install|integration-test)$/.test(goal));
    if (reachesTests && !skipsTests)
      return { ...base, kind: 'test', words: words.includes('-fae') ? words : withFlag(words, '--fail-at-end') };
    if (goals.join() === 'test-compile' || goals.some((goal) => /^dependency:(go-offline|resolve)/.test(goal)))
      return { ...base, kind: 'install', isFullInstall: true };
    if (goals.some((goal) => /^(spotless|checkstyle|pmd|spotbugs|fmt):check/.test(goal)))
      return { ...base, kind: 'lint' };
    return reachesTests || goals.includes('compile') ? { ...base, kind: 'build' } : {};
  },
  prelude: (folder, path) => [SET_JAVA_HOME, ...(folder.has('mvnw') ? wrapperOrInstalled(`${path}/mvnw`, 'mvn') : [])],
  actionSteps: (folder, ci) =>
    setUpJava(
      /<(?:maven\.compiler\.(?:release|source)|java\.version|release)>(\d+)/.exec(folder.text('pom.xml'))?.[1],
      ci,
    ),
  installFiles: /(^|\/)(pom\.xml|\.mvn\/(extensions\.xml|wrapper\/maven-wrapper\.properties))$/,
  checkFiles: /(^|\/)\.mvn\/maven\.config$/,
  restore: {
    'pom.xml': restoreMatches(
      /<plugin>\s*(<groupId>[^<]*<\/groupId>\s*)?<artifactId>maven-(surefire|failsafe)-plugin<.*?<\/plugin>|<(skipTests|maven\.test\.[\w.]+)>[^<]*<\/[\w.]+>/gs,
    ),
  },
  litter: [
    'classes/',
    'test-classes/',
    'maven-status/',
    'maven-archiver/',
    'surefire-reports/',
    'generated-sources/',
    'generated-test-sources/',
    '*.jar',
  ].map((name) => `**/target/${name}`),
  hosts: MAVEN_CENTRAL,
  machine: {
    ...JDK,
    cacheLinks: { '.m2/repository': 'maven', '.m2/wrapper': 'maven-wrapper' },
    registryVariables: ['MVNW_REPOURL'],
    // Logins are under <servers> and <proxies>.
    settings: [
      {
        path: '.m2/settings.xml',
        keep: (text) =>
          `<settings>${/<mirrors>.*?<\/mirrors>/s.exec(text.replace(/<!--.*?-->/gs, ''))?.[0] ?? ''}</settings>`,
      },
    ],
  },
};
