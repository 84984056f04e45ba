import { join } from 'node:path';
import { inject, test } from 'vitest';
import { measureApp } from './app.ts';
import { show } from './measure.ts';

test('the App under load', async () => {
  const figures = await measureApp({ cli: join(inject('built'), 'dist/cli.js') });
  show('The App at 200 deliveries a second for 30 s', JSON.stringify(figures), 'none lost, 100 ms, 300 MB, no request');
});
