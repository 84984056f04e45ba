/** Each names a file or folder of trusted certificates, which the sandbox must therefore show. */
export const CERTIFICATE_VARIABLES = [
  ...['SSL_CERT_FILE', 'SSL_CERT_DIR', 'NODE_EXTRA_CA_CERTS', 'REQUESTS_CA_BUNDLE', 'CURL_CA_BUNDLE', 'PIP_CERT'],
  ...['CARGO_HTTP_CAINFO', 'GIT_SSL_CAINFO', 'npm_config_cafile', 'NPM_CONFIG_CAFILE'],
];

/** What agents and checks may see of our environment. Anything not named here, or in the config's `env`, is absent. */
const ALLOWED = new Set([
  ...['PATH', 'HOME', 'USER', 'LOGNAME', 'SHELL', 'TMPDIR', 'TZ', 'LANG', 'LANGUAGE', 'LC_ALL', 'LC_CTYPE'],
  ...['XDG_CACHE_HOME', 'XDG_CONFIG_HOME', 'XDG_DATA_HOME'],
  ...['HTTP_PROXY', 'HTTPS_PROXY', 'NO_PROXY', 'http_proxy', 'https_proxy', 'no_proxy'],
  ...CERTIFICATE_VARIABLES,
  ...['NVM_DIR', 'NVM_BIN', 'VOLTA_HOME', 'PNPM_HOME', 'COREPACK_HOME', 'ASDF_DIR', 'ASDF_DATA_DIR', 'MISE_DATA_DIR'],
  ...['PYENV_ROOT', 'PYENV_VERSION', 'GOPATH', 'GOROOT', 'GOCACHE', 'GOMODCACHE', 'GOTOOLCHAIN', 'GOFLAGS'],
  ...['CARGO_HOME', 'RUSTUP_HOME', 'RUSTUP_TOOLCHAIN', 'JAVA_HOME', 'DOTNET_ROOT', 'GEM_HOME', 'GEM_PATH'],
  ...['CC', 'CXX', 'LD_LIBRARY_PATH', 'PKG_CONFIG_PATH', 'SDKROOT', 'DEVELOPER_DIR'],
]);

/** Where packages come from. A login in one of these is passed on only if the config's `env` names the variable. */
const REGISTRIES = new Set([
  ...['npm_config_registry', 'NPM_CONFIG_REGISTRY', 'COREPACK_NPM_REGISTRY', 'YARN_NPM_REGISTRY_SERVER'],
  ...['PIP_INDEX_URL', 'PIP_EXTRA_INDEX_URL', 'PIP_TRUSTED_HOST', 'UV_INDEX_URL', 'UV_DEFAULT_INDEX'],
  ...['GOPROXY', 'GOSUMDB', 'GOPRIVATE', 'GONOPROXY', 'GONOSUMDB'],
]);

/** Nobody is there to answer a prompt, page through output or look at colours. */
const UNATTENDED = {
  CI: 'true',
  TERM: 'dumb',
  NO_COLOR: '1',
  PAGER: 'cat',
  GIT_PAGER: 'cat',
  GIT_TERMINAL_PROMPT: '0',
};

export function commandEnvironment(env: Record<string, string>, extra: string[]): Record<string, string> {
  const allowed = Object.entries(env).filter(([name]) => ALLOWED.has(name) || extra.includes(name));
  const registries = Object.entries(env)
    .filter(([name]) => REGISTRIES.has(name))
    .map(([name, value]) => [name, withoutLogins(value)]);
  return { ...UNATTENDED, ...Object.fromEntries([...registries, ...allowed]) };
}

/** Takes the user and password out of every URL in the text. */
export function withoutLogins(text: string): string {
  return text.replace(/:\/\/[^\s/]*@/g, '://');
}
