import { lifecycleTests } from './lifecycle.ts';

lifecycleTests('github');
