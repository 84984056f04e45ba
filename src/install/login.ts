/** pi's auth.json, for --auth-json. */
import { join } from 'node:path';
import * as z from 'zod';
import { InputError } from '../core/errors.ts';
import { readText } from './tree.ts';

export interface Login {
  text: string;
  providers: string[];
}

const loginSchema = z.record(z.string(), z.looseObject({ type: z.string() }));

/** Null when pi is not logged in on this machine. */
export function findLogin(env: Record<string, string>): Login | null {
  const folder = env.PI_CODING_AGENT_DIR || (env.HOME && join(env.HOME, '.pi/agent'));
  const text = env.PI_AUTH_JSON?.trim() || (folder && readText(folder, 'auth.json'));
  if (!text) return null;
  try {
    const providers = Object.keys(loginSchema.parse(JSON.parse(text)));
    return providers.length > 0 ? { text, providers } : null;
  } catch {
    // Not the parser's message, which quotes the file.
    const where = env.PI_AUTH_JSON?.trim() ? 'PI_AUTH_JSON' : join(folder ?? '', 'auth.json');
    throw new InputError(`${where} is not a login of pi's. Start pi and use /login, then try again.`);
  }
}
