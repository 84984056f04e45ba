import { parseAmount } from '../src/money.js';
import { receipt } from '../src/receipt.js';

const [amount, ...names] = process.argv.slice(2);
console.log(receipt(parseAmount(amount), names));
