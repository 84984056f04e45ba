import { type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import type { Folder } from '../folder.ts';
import { operands } from '../words.ts';

const TOOLS =
  /^(golangci-lint|staticcheck|golint|revive|gotestsum|ginkgo|richgo|govulncheck|goimports|gofumpt|gosec|mockgen|goveralls|tinygo)$/;

export const go: Ecosystem = {
  name: 'go',
  family: 'go',
  manifests: /^go\.(mod|work)$/,
  claims: (folder) => folder.paths.some((path) => path.endsWith('.go')),
  // `./...` stops at the edge of each module.
  isSeparate: (inner, outer) => !outer.has('go.work') && inner.paths.some((path) => path.endsWith('_test.go')),
  setup(folder) {
    const hasDependencies = folder.has('go.work') || /^require\b/m.test(folder.text('go.mod'));
    return hasDependencies && !folder.has('vendor/modules.txt') ? ['go mod download'] : [];
  },
  checks: (folder) => [[`go vet ${packagesOf(folder)}`], [`go test ${packagesOf(folder)}`]],
  explain(words, { env }): CommandInfo | undefined {
    const [program = '', command = '', ...args] = words;
    if (TOOLS.test(program)) return { refused: REASONS.needsTool(program) };
    if (program === 'gofmt') return words.includes('-w') ? { refused: REASONS.rewrites } : { kind: 'lint' };
    if (program !== 'go') return undefined;
    if ((env.GOOS ?? 'linux') !== 'linux' || (env.GOARCH ?? 'amd64') !== 'amd64')
      return { unwanted: REASONS.otherPlatform };
    const remote = operands(args).filter((word) => /^[\w-]+\.[\w.-]+\//.test(word));
    if (command === 'test') {
      if (args.some((word) => /^--?(bench|fuzz)\b/.test(word))) return { unwanted: REASONS.benchmark };
      if (args.some((word) => /^--?run\b/.test(word))) return { kind: 'test', unwanted: REASONS.partOfSuite };
      return { kind: 'test', words: words.filter((word) => word !== '-failfast') };
    }
    if (command === 'vet') return { kind: 'lint' };
    if (command === 'build')
      return args.some((word) => word.endsWith('...'))
        ? { kind: 'build' }
        : { unwanted: 'it leaves a program in the tree' };
    if (command === 'install' || command === 'get') {
      const provides = remote.map((path) => path.replace(/(\/v\d+)?(@.*)?$/, '').replace(/.*\//, ''));
      return provides.length > 0 ? { unwanted: REASONS.installsTool, provides } : { isHousekeeping: true };
    }
    if (command === 'run' && remote[0]?.includes('@')) return { refused: REASONS.needsTool(remote[0]) };
    if (command === 'mod' && args[0] === 'download') return { kind: 'install', isFullInstall: true };
    if (/^(generate|fmt|fix)$/.test(command) || (args[0] === 'tidy' && !args.includes('-diff')))
      return { unwanted: REASONS.rewrites };
    if (command === 'tool') return { name: args[0] };
    return /^(env|list|clean|mod)$/.test(command) ? { isHousekeeping: true } : {};
  },
  ciOnlyVariables: /^GO(PATH|BIN|ROOT|CACHE|MODCACHE|PROXY|TOOLCHAIN)$/,
  actionSteps(folder, ci) {
    const version = ci('actions/setup-go')['go-version'];
    const file = folder.pathOf(folder.find('go.mod') ?? 'go.work');
    return [
      {
        uses: 'actions/setup-go@v6',
        with: { ...(version ? { 'go-version': version } : { 'go-version-file': file }), cache: false },
      },
    ];
  },
  installFiles: /(^|\/)go\.(mod|sum|work|work\.sum)$/,
  checkFiles: /(^|\/)\.golangci\.\w+$/,
  litter: ['/coverage.out', '/cover.out'],
  hosts: ['proxy.golang.org', 'sum.golang.org', 'storage.googleapis.com'],
  machine: {
    variables: ['GOPATH', 'GOCACHE', 'GOMODCACHE', 'GOTOOLCHAIN', 'GOFLAGS'],
    pathVariables: ['GOROOT'],
    registryVariables: ['GOPROXY', 'GOSUMDB', 'GOPRIVATE', 'GONOPROXY', 'GONOSUMDB'],
    unsetVariables: ['GOPATH', 'GOCACHE'],
    inHome: ['.goenv', 'sdk'],
    installationSigns: ['pkg/tool'],
    cacheVariables: { GOMODCACHE: 'go' },
    settings: [{ path: '.config/go/env', keep: /^GO(PROXY|SUMDB|PRIVATE|NOPROXY|NOSUMDB|INSECURE|TOOLCHAIN)$/ }],
  },
};

function packagesOf(folder: Folder): string {
  const work = folder.text('go.work').replace(/\/\/.*/g, '');
  const modules = [...work.matchAll(/^(?:use)?[ \t]+(\.|(?:\.\/)?[\w-][\w./-]*)[ \t]*$/gm)].map(
    ([, path = '']) => path,
  );
  return modules.map((path) => `${path.startsWith('.') ? path : `./${path}`}/...`).join(' ') || './...';
}
