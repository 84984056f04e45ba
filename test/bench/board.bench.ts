import { join } from 'node:path';
import { inject, test } from 'vitest';
import { measureBoard } from './board.ts';
import { show } from './measure.ts';

test('the board with 1,000 issues', async () => {
  const { first, cached, search, fresh } = await measureBoard(join(inject('built'), 'dist/cli.js'), { rounds: 3 });
  show('The board with 1,000 issues, first load', `${first} ms`);
  show('A later load, and a search', `${cached} ms, ${search} ms`);
  show('The slowest load while the issues are read again', `${fresh} ms`);
});
