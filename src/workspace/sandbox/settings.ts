/** The user's registry and toolchain settings, without their credentials. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withoutLogins } from '../environment.ts';
import { statOf } from './paths.ts';

type Env = Record<string, string>;

export interface Settings {
  /** Contents by path in the home folder. */
  files: Record<string, string>;
  /** The certificates that they name. */
  certificates: string[];
}

const NPM = /^((@.+:)?registry|ca(file|\[\])?|strict-ssl|(https?-|no)?proxy|replace-registry-host)$/;
const PIP = /^((extra-)?index[-_]url|trusted[-_]host|cert|proxy|timeout|retries)$/;
const UV = /^((extra-)?index-url|url|name|default|explicit|native-tls)$/;
const CARGO = /^(registry|index|replace-with|protocol|default|cainfo|proxy|git-fetch-with-cli)$/;
const YARN = /^(npmRegistryServer|httpsCaFilePath|caFilePath|enableStrictSsl|httpProxy|httpsProxy)$/;
const GO = /^GO(PROXY|SUMDB|PRIVATE|NOPROXY|NOSUMDB|INSECURE|TOOLCHAIN)$/;
const CERTIFICATE = /^\s*(?:cafile|cert|cainfo|httpsCaFilePath|caFilePath)\s*[=: ]\s*["']?(\/[^"'\n]*)/gm;

/** `passed` names the variables that commands get: a line that only refers to one of them holds no secret. */
export function readSettings(env: Env, passed: string[]): Settings {
  const home = env.HOME ?? '/nonexistent';
  const config = env.XDG_CONFIG_HOME || join(home, '.config');
  const cargo = env.CARGO_HOME || join(home, '.cargo');
  const sources: [string, string, Keeps][] = [
    ['.npmrc', env.npm_config_userconfig ?? env.NPM_CONFIG_USERCONFIG ?? join(home, '.npmrc'), keys(NPM)],
    ['.yarnrc', join(home, '.yarnrc'), keys(NPM)],
    ['.yarnrc.yml', join(home, '.yarnrc.yml'), keys(YARN)],
    ['.config/pip/pip.conf', env.PIP_CONFIG_FILE ?? join(config, 'pip/pip.conf'), keys(PIP)],
    ['.pip/pip.conf', join(home, '.pip/pip.conf'), keys(PIP)],
    ['.config/uv/uv.toml', join(config, 'uv/uv.toml'), keys(UV)],
    ['.cargo/config.toml', join(cargo, 'config.toml'), keys(CARGO)],
    ['.config/go/env', join(config, 'go/env'), keys(GO)],
    ['.config/mise/config.toml', join(config, 'mise/config.toml'), (_, section) => section === '[tools]'],
  ];
  const entries = sources
    .filter(([, source]) => statOf(source)?.isFile())
    .map(([name, source, keeps]) => [name, filter(readOrEmpty(source), keeps, passed)] as const);
  const certificates = entries.flatMap(([, text]) => [...text.matchAll(CERTIFICATE)].map(([, path = '']) => path));
  return { files: Object.fromEntries(entries), certificates: certificates.map((path) => path.trim()) };
}

type Keeps = (key: string, section: string) => boolean;

function keys(pattern: RegExp): Keeps {
  return (key) => pattern.test(key);
}

/** Serves INI, TOML and flat YAML alike. What it does not know, it leaves out. */
function filter(text: string, keeps: Keeps, passed: string[]): string {
  let section = '';
  let kept = false;
  const lines = text.split(/\r?\n/).filter((line) => {
    if (/^\[.*\]\s*$/.test(line)) {
      section = line.trim();
      kept = false;
      return true;
    }
    // The further lines of a list of addresses.
    if (/^\s+["']?\w+:\/\/\S+\s*$|^\s*\]\s*$/.test(line)) return kept;
    const [, key = ''] = /^\s*"?([^\s="]+?)"?\s*=/.exec(line) ?? /^"?([^\s"]+?)"?:?\s/.exec(line) ?? [];
    const [, variable = ''] = /^[^\s#;]+\s*[=:]\s*"?\$\{(\w+)\}"?\s*$/.exec(line) ?? [];
    kept = !/^\s*([#;]|$)/.test(line) && (keeps(key, section) || passed.includes(variable));
    return kept;
  });
  return `${withoutLogins(lines.join('\n'))}\n`;
}

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
