/** Attachments and job logs: files that GitHub serves beside its API, from signed links. */
import { randomUUID } from 'node:crypto';
import { canSee, requirePermission } from './access.ts';
import { notFound, Refusal } from './refusal.ts';
import { fullName } from './state.ts';

export const downloadPath = /^\/(user-attachments|storage|job-logs)\//;

export function attach(hub, bytes, type = 'image/png') {
  const id = randomUUID();
  const signed = signedLink(hub, `/storage/user/1/files/${id}`, bytes, type);
  hub.downloads.set(`/user-attachments/assets/${id}`, { signed });
  return `${hub.origin}/user-attachments/assets/${id}`;
}

export function signedLink(hub, path, bytes, type) {
  const signature = randomUUID();
  hub.downloads.set(path, { bytes: Buffer.from(bytes), type, signature });
  return `${hub.origin}${path}?signature=${signature}`;
}

export function answerDownload(hub, caller, { path, query, headers }) {
  const file = hub.downloads.get(path);
  if (!file) throw notFound();
  if (file.signed) {
    // In a private repository, this address does not accept an App's token.
    const user = caller?.user.role === 'bot' ? undefined : caller?.user;
    if (!canSee(hub, user, hub.settings.owner, hub.settings.name)) throw notFound();
    return { status: 302, headers: { location: file.signed } };
  }
  if (path.startsWith('/job-logs/') && headers.authorization)
    hub.violations.push('A token was sent to the log storage');
  if (query.signature !== file.signature) throw new Refusal(403, 'The signature is not valid');
  return { status: 200, headers: { 'content-type': file.type }, body: file.bytes };
}

/** Of `POST /markdown`, only this: in the repository's context, an attached image gets a signed link. */
export function renderImage(hub, caller, { text, mode, context }) {
  requirePermission(caller, 'contents', 'read');
  const url = /^!\[\]\((\S+)\)$/.exec(text)?.[1];
  if (!url) throw new Error('Only a single image is simulated');
  const inContext = mode === 'gfm' && context === fullName(hub) && canSee(hub, caller.user, ...context.split('/'));
  const src = (inContext && hub.downloads.get(url.replace(hub.origin, ''))?.signed) || url;
  const html = `<p><a target="_blank" href="${src}"><img src="${src}" alt="" style="max-width: 100%;"></a></p>`;
  return { status: 200, headers: { 'content-type': 'text/html;charset=utf-8' }, body: Buffer.from(html) };
}
