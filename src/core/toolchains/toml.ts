const TOKEN = /#.*|"""[\s\S]*?"""|'''[\s\S]*?'''|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[\w.-]+|[[\]{}=\n]/g;

/**
 * Each full dotted key with the strings in its value, leaving out those in inline tables.
 * That is all that detection needs of TOML, and it makes the best of a malformed file.
 */
export function readToml(text = ''): Map<string, string[]> {
  const entries = new Map<string, string[]>();
  const open: string[] = [];
  let table = '';
  let key = '';
  let value: string[] | undefined;
  for (const [token] of text.matchAll(TOKEN)) {
    if (token.startsWith('#')) continue;
    if (token === '\n') {
      if (open.length > 0) continue;
      key = '';
      value = undefined;
    } else if (token === '[' || token === '{') {
      open.push(token);
    } else if (token === ']' || token === '}') {
      open.pop();
      if (!value) table = `${key}.`;
    } else if (value) {
      if (/^["']/.test(token) && !open.includes('{')) value.push(unquote(token));
    } else if (token === '=') {
      value = [];
      entries.set(table + key, value);
    } else {
      key += unquote(token);
    }
  }
  return entries;
}

function unquote(token: string): string {
  if (token.startsWith('"')) return token.slice(1, -1).replaceAll('\\"', '"');
  return token.startsWith("'") ? token.slice(1, -1) : token;
}
