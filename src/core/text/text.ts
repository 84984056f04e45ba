export function oneLine(text: string): string {
  return text.replace(/\s+/g, ' ').trim();
}

/** `1 file`, `2 files`. */
export function count(amount: number, noun: string): string {
  return `${withCommas(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** As in 12,345. `toLocaleString` would first load locale data, which takes as long as several git commands. */
export function withCommas(amount: number): string {
  return String(amount).replace(/(?<=^-?\d+)(?=(\d{3})+(?!\d))/g, ',');
}

/** For sorting by characters, as ISO times are. Unlike `localeCompare`, it loads no locale data. */
export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}
