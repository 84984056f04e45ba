// Sends on a fixed schedule, whether or not answers have come, and times each from when it was due.
import { Agent, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';

const { url, requests, perSecond, count } = workerData;
const agent = new Agent({ keepAlive: true, maxSockets: 200 });

function post({ method, headers, body }) {
  return new Promise((resolve) => {
    // GitHub gives up after ten seconds.
    request(url, { method, headers, agent, signal: AbortSignal.timeout(10_000) }, (response) =>
      response.resume().on('close', () => resolve(response.statusCode)),
    )
      .on('error', () => resolve(0))
      .end(body);
  });
}

const start = performance.now();
const answers = [];
for (let index = 0; index < count; index++) {
  const due = start + (index * 1000) / perSecond;
  if (due > performance.now()) await sleep(due - performance.now());
  const posting = post(requests[index % requests.length]);
  answers.push(posting.then((status) => ({ status, ms: Math.round(performance.now() - due) })));
}
parentPort.postMessage(await Promise.all(answers));
agent.destroy();
