/** Breaks lines at spaces. A word that is longer than a line stays whole. */
export function wrap(text: string, width: number): string {
  const most = Math.max(width, 20);
  return text.replace(new RegExp(`(?=.{${most + 1}})(.{1,${most}}|\\S+)(?: |$)`, 'gm'), '$1\n').replace(/\n$/, '');
}
