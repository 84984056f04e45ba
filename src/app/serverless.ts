/** The entry point `pullwright/app`. It does the work before it answers, since a function may be frozen afterwards. */

import { createHmac } from 'node:crypto';
import { tmpdir } from 'node:os';
import type { Probot, ProbotOctokit } from 'probot';
import { Failure, InputError, messageOf } from '../core/errors.ts';
import type { Wake } from '../core/issue/wake.ts';
import { memoize } from '../core/memoize.ts';
import { notifierFrom } from '../runtime/notifier.ts';
import { proxyFetch } from '../workspace/proxy-fetch.ts';
import { Clones } from './clones.ts';
import { onWakes } from './events.ts';
import type * as published from './exports.d.ts';
import { AppGate } from './gate.ts';
import { type Target, WakeQueue } from './queue.ts';
import { createSweeper } from './sweeper.ts';

interface Instance {
  asApp: ProbotOctokit;
  gate: AppGate;
  reconcile(target: Target, wake: Wake): Promise<void>;
}

/** Functions get as little as 512 MB for temporary files. */
const CACHE_LIMITS = { clones: 50, bytes: 256 * 1024 ** 2 };

const instances = new WeakMap<Probot, Promise<Instance>>();

async function pullwright(app: Probot): Promise<void> {
  const { gate, reconcile } = await instanceFor(app);
  const known = `sha256=${createHmac('sha256', 'development').update('probe').digest('hex')}`;
  if ((await app.webhooks.sign('probe')) === known) {
    throw new InputError('Set WEBHOOK_SECRET. Without it Probot uses a default secret, which everybody knows.');
  }
  onWakes(app, gate, reconcile);
}

async function sweepAll(app: Probot): Promise<void> {
  const { asApp, gate, reconcile } = await instanceFor(app);
  function sweepOne(target: Target): Promise<void> {
    return reconcile(target, { kind: 'sweep' }).catch((error) =>
      app.log.error({ repository: target.name }, messageOf(error)),
    );
  }
  await createSweeper({ asApp, gate, log: app.log, sweepOne })();
}

function instanceFor(app: Probot): Promise<Instance> {
  return memoize(instances, app, () => createInstance(app));
}

async function createInstance(app: Probot): Promise<Instance> {
  const asApp = await app.auth();
  const clones = await Clones.open(tmpdir(), process.env as Record<string, string>, CACHE_LIMITS);
  const gate = new AppGate(asApp, clones, app.log, {
    notify: notifierFrom(process.env),
    fetch: proxyFetch(process.env),
  });
  const queue = new WakeQueue((target, wake) => gate.reconcile(target, wake));
  function reconcile(target: Target, wake: Wake): Promise<void> {
    return queue.add(target, wake) ?? Promise.reject(new Failure('The queue is full.'));
  }
  return { asApp, gate, reconcile };
}

export default pullwright satisfies typeof published.default;
export const sweep: typeof published.sweep = sweepAll;
