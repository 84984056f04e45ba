/** A shorter key is a placeholder for a local server, such as `none`, and may occur in any text by chance. */
const MIN_SECRET_CHARS = 12;

/** Some gateways quote the key that they refuse, and our messages are posted. */
export function hideKeys(text: string, keys: string[]): string {
  return keys.reduce((rest, key) => (key.length < MIN_SECRET_CHARS ? rest : rest.replaceAll(key, '***')), text);
}

/** The config's `env` may pass a key on, under any name. */
export function withoutKeys(env: Record<string, string>, keys: string[]): Record<string, string> {
  const kept = Object.entries(env).filter(([, value]) => !keys.includes(value) && hideKeys(value, keys) === value);
  return Object.fromEntries(kept);
}
