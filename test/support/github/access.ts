import { randomBytes } from 'node:crypto';
import { Refusal } from './refusal.ts';
import { nextId, sameName } from './state.ts';

const ranks = { none: 0, read: 1, triage: 2, write: 3, bot: 3, maintain: 4, admin: 5 };
const levels = { none: 0, read: 1, write: 2 };

/** Adds the user, or changes the role of one who exists. */
export function addUser(hub, login, role) {
  if (!(role in ranks)) throw new Error(`"${role}" is not a role`);
  if ((role === 'bot') !== login.endsWith('[bot]')) throw new Error('Bots, and only bots, have logins ending in [bot]');
  const user = hub.users.get(login.toLowerCase()) ?? { id: nextId(hub), login, deleted: false };
  hub.users.set(login.toLowerCase(), Object.assign(user, { role }));
}

export function findUser(hub, login) {
  const user = hub.users.get(login.toLowerCase());
  return user && !user.deleted ? user : undefined;
}

export function userNamed(hub, login) {
  const user = findUser(hub, login);
  if (!user) throw new Error(`The GitHub simulator has no user "${login}"; call addUser first`);
  return user;
}

export function issueToken(hub, user, narrowed = {}) {
  const bot = user.role === 'bot';
  const token = `${bot ? 'ghs' : 'ghp'}_${randomBytes(18).toString('hex')}`;
  const all = { contents: 'write', issues: 'write', pull_requests: 'write', workflows: bot ? 'none' : 'write' };
  if (!bot) Object.assign(all, { secrets: 'write', administration: 'write' });
  Object.assign(all, { statuses: 'write', checks: 'read', actions: 'write' });
  hub.tokens.set(token, { user, permissions: { ...all, metadata: 'read', ...narrowed } });
  return token;
}

export function hasRole(user, role) {
  return ranks[user.role] >= ranks[role];
}

export function tokenMay(caller, permission, level) {
  return levels[caller.permissions[permission]] >= levels[level];
}

export function requirePermission(caller, permission, level) {
  if (tokenMay(caller, permission, level)) return;
  const kind = caller.user.role === 'bot' ? 'integration' : 'personal access token';
  throw new Refusal(403, `Resource not accessible by ${kind}`);
}

export function requireRole(user, role) {
  if (!hasRole(user, role)) throw new Refusal(403, 'Must have admin rights to Repository.');
}

export function requireAuthorOr(role, user, writing) {
  if (writing.author !== user) requireRole(user, role);
}

/** A private repository does not exist for those who cannot read it. */
export function canSee(hub, user, owner, name) {
  if (!sameName(owner, hub.settings.owner) || !sameName(name, hub.settings.name)) return false;
  return !hub.settings.private || (user !== undefined && hasRole(user, 'read'));
}

/** The role that GitHub reports: everybody reads a public repository, and an App is no collaborator. */
export function reportedRole(hub, user) {
  if (user.role === 'bot') return 'none';
  return user.role === 'none' && !hub.settings.private ? 'read' : user.role;
}
