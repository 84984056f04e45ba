import { pick, restoreKeys, withValue } from '../data-edits.ts';
import { type CommandContext, type CommandInfo, type Ecosystem, REASONS } from '../ecosystem.ts';
import { type Folder, stringAt, tableAt, valueAt } from '../folder.ts';
import { privateLock } from '../preludes.ts';
import { operands, optionValue, withFlag, withoutOption } from '../words.ts';

const PINS = ['rust-toolchain.toml', 'rust-toolchain'];

export const cargo: Ecosystem = {
  name: 'cargo',
  family: 'rust',
  manifests: /^Cargo\.toml$/,
  setup: () => ['cargo fetch'],
  checks(folder) {
    const workspace = tableAt(folder.data('Cargo.toml'), 'workspace');
    // Beside a root package, cargo tests that package alone unless told otherwise.
    return [['members' in workspace && !('default-members' in workspace) ? 'cargo test --workspace' : 'cargo test']];
  },
  explain(words, place) {
    if (words[0] === 'cross') return { refused: REASONS.otherPlatform };
    if (words[0] === 'rustfmt') return words.includes('--check') ? { kind: 'lint' } : { refused: REASONS.rewrites };
    if (/^rust(up|c)$/.test(words[0] ?? '')) return { isHousekeeping: true };
    return words[0] === 'cargo'
      ? explainCargo(
          words.filter((word) => word !== '+stable'),
          place,
        )
      : undefined;
  },
  prelude: (folder, path) => privateLock(folder, path, 'Cargo.lock', 'target/debug'),
  selectsOddToolchain({ uses, with: inputs, run }) {
    const selected = /toolchain/.test(uses)
      ? (inputs.toolchain ?? uses)
      : /rustup (default|override) .*/.exec(run)?.[0];
    return /nightly|miri/.test(selected ?? '');
  },
  ciOnlyVariables: /^(RUSTUP_\w+|RUSTC_WRAPPER|SCCACHE_\w+|CARGO_(HOME|TARGET_DIR|INCREMENTAL))$/,
  actionSteps(folder, ci) {
    // In the sandbox rustup cannot install the version that the repository pins.
    if (folder.nearest(...PINS)) return [{ run: 'rustup toolchain install' }];
    const version = /^1\.[\d.]+$/.exec(ci('dtolnay/rust-toolchain').toolchain ?? '')?.[0];
    return version
      ? [{ run: `rustup toolchain install ${version} -c clippy -c rustfmt && rustup default ${version}` }]
      : [];
  },
  installFiles: /(^|\/)Cargo\.(toml|lock)$/,
  installParts: {
    'Cargo.toml': (data) => [
      pick(data, /dependencies$|^(target|patch|features)$/),
      pick(valueAt(data, 'workspace'), /^(members|dependencies)$/),
    ],
    'Cargo.lock': (lock) =>
      [valueAt(lock, 'package')]
        .flat()
        .map((one) => (stringAt(one, 'source') ? one : withValue(one, ['version'], undefined))),
  },
  checkFiles: /(^|\/)(\.cargo\/config(\.toml)?|\.?(clippy|rustfmt)\.toml)$/,
  restore: {
    'Cargo.toml': restoreKeys('toml', (base) => [
      ...['test', 'doctest', 'harness'].map((key) => ['lib', key]),
      ...[['package', 'autotests'], ['workspace', 'default-members'], ['workspace', 'lints'], ['lints']],
      ...(valueAt(base, 'test') ? [['test']] : []),
    ]),
  },
  // Source folders are called `target` too, so only cargo's own entries in one are named.
  litter: ['tmp/', 'CACHEDIR.TAG', '.rustc_info.json', '.rustdoc_fingerprint.json'].map((name) => `/target/${name}`),
  downloads: ['/target/debug/', '/target/release/'],
  projectDownloads: ['target'],
  hosts: ['index.crates.io', 'static.crates.io', 'crates.io'],
  machine: {
    variables: ['CARGO_HOME', 'RUSTUP_TOOLCHAIN', 'RUSTUP_AUTO_INSTALL'],
    pathVariables: ['RUSTUP_HOME'],
    certificateVariables: ['CARGO_HTTP_CAINFO'],
    unsetVariables: ['CARGO_HOME'],
    inHome: ['.rustup', '.cargo/bin', '.cargo/env'],
    cacheLinks: { '.cargo/registry': 'cargo-registry', '.cargo/git': 'cargo-git' },
    settings: [
      {
        path: '.cargo/config.toml',
        movedTo: (env) => env.CARGO_HOME && `${env.CARGO_HOME}/config.toml`,
        keep: /^(registry|index|replace-with|protocol|default|cainfo|proxy|git-fetch-with-cli)$/,
      },
    ],
    credentials: { CARGO_HOME: ['credentials', 'credentials.toml', 'config', 'config.toml'] },
  },
};

function explainCargo(given: string[], { folder, env }: CommandContext): CommandInfo {
  const [command = '', ...rest] = operands(given.slice(1), /^--(color|config)$/);
  const target = optionValue(given, '--target') ?? 'x86_64-unknown-linux-gnu';
  const isUnstable = /(^| )(\+|-Z)/.test(`${given.join(' ')} ${env.RUSTFLAGS ?? ''}`) && !isPinnedToNightly(folder);
  if (isUnstable || target !== 'x86_64-unknown-linux-gnu') return { refused: REASONS.otherPlatform };
  const plain = withoutOption(given, '--target');
  const isLocked = folder.nearest('Cargo.lock') && !plain.includes('--frozen');
  const words = isLocked ? withFlag(plain, '--locked') : plain;
  // Otherwise one target that already fails would hide new failures in those after it.
  if (/^(test|t)$/.test(command))
    return given.includes('--no-run')
      ? { kind: 'build', words }
      : { kind: 'test', words: withFlag(words, '--no-fail-fast'), scope: optionValue(given, '-p', '--package') };
  if (command === 'fetch') return { kind: 'install', words, isFullInstall: true };
  if (/^(build|check)$/.test(command)) return { kind: 'build', words };
  if (command === 'clippy') return { kind: 'lint', words };
  if (command === 'fmt')
    return given.includes('--check') ? { kind: 'lint', words: given } : { refused: REASONS.rewrites };
  if (command === 'publish') return { refused: REASONS.publishes };
  if (/^(install|binstall)$/.test(command)) return { unwanted: REASONS.installsTool, provides: rest };
  if (/^(update|generate-lockfile|add|remove)$/.test(command)) return { unwanted: REASONS.changesDependencies };
  if (/^(tree|metadata|clean|)$/.test(command)) return { isHousekeeping: true };
  if (/^(doc|bench|run|package|rustc|rustdoc)$/.test(command)) return { unwanted: REASONS.notACheck };
  const isAlias =
    valueAt(folder.nearest('.cargo/config.toml')?.data('.cargo/config.toml'), 'alias', command) !== undefined;
  return isAlias ? { name: [command, ...rest].join(' ') } : { refused: REASONS.needsTool(`cargo-${command}`) };
}

function isPinnedToNightly(folder: Folder): boolean {
  const pinned = folder.nearest(...PINS);
  return PINS.some((name) => pinned?.text(name).includes('nightly'));
}
