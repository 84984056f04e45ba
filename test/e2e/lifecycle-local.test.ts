import { lifecycleTests } from './lifecycle.ts';

lifecycleTests('local');
