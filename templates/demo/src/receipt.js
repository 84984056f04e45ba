import { formatAmount } from './money.js';
import { split } from './split.js';

export function receipt(cents, names) {
  const shares = split(cents, names.length);
  const lines = names.map((name, index) => `${name}: ${formatAmount(shares[index])}`);
  return lines.join('\n');
}
