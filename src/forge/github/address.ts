/** Where a git remote's repository is, as far as its URL tells. */
export interface RemoteAddress {
  /** The web host, with its port if an http(s) URL names one. An ssh or git port says nothing about the web. */
  host: string;
  protocol: 'http' | 'https';
  owner: string;
  name: string;
}

/** Null for a local path, and for any URL that does not end in `owner/name`. */
export function parseRemoteUrl(remote: string): RemoteAddress | null {
  const url = toUrl(remote.trim());
  if (!url?.hostname || !/^(https?|ssh|git|git\+ssh|ssh\+git):$/.test(url.protocol)) return null;
  const path = /^\/+([\w.-]+)\/([\w.-]+?)(?:\.git)?\/*$/.exec(url.pathname);
  if (!path?.[1] || !path[2]) return null;

  const web = url.protocol.startsWith('http');
  const host = web ? url.host.replace(/^www\.(?=github\.com$)/, '') : webHostOf(url.hostname.toLowerCase());
  const protocol = url.protocol === 'http:' && !isCloudHost(host) ? 'http' : 'https';
  return { host, protocol, owner: path[1], name: path[2] };
}

export function apiUrlFor({ host, protocol }: RemoteAddress): string {
  return isCloudHost(host) ? `https://api.${host}` : `${protocol}://${host}/api/v3`;
}

/** Whether this is github.com or a data-residency host, and not somebody's own server. */
export function isCloudHost(host: string): boolean {
  return /^(api\.)?github\.com$|\.ghe\.com$/.test(host);
}

/** An ssh URL keeps its user name, which is no secret and is needed to log in. */
export function withoutCredentials(url: string): string {
  return url.replace(/^(\s*[a-z][a-z+]*:\/\/)([^/]*)@/i, (_, scheme: string, credentials: string) =>
    /ssh/i.test(scheme) ? `${scheme}${credentials.split(':')[0]}@` : scheme,
  );
}

function toUrl(remote: string): URL | null {
  // Git reads `host:path` as ssh unless a slash comes before the colon, or the host is a drive letter.
  const scp = /^(?:[^/@]+@)?([^/\\:@]{2,}):(?!\/\/)(.+)$/.exec(remote);
  const text = scp ? `ssh://${scp[1]}/${scp[2]}` : remote;
  return URL.canParse(text) ? new URL(text) : null;
}

// People with two accounts name ssh aliases such as `github.com-work`. A further dot would make it another domain.
function webHostOf(sshHost: string): string {
  return /^(?:ssh\.|www\.)?github\.com(?:[-_][\w-]+)?$/.test(sshHost) ? 'github.com' : sshHost;
}
