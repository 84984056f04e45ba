import { restChecks } from '../support/github/server.ts';
import { violationsOf } from './openapi.ts';

restChecks.push(violationsOf);
