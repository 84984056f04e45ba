// A `command` agent that asks the test what to do. See agent.ts.
const { readFileSync, writeFileSync } = require('node:fs');
const { request } = require('node:http');

const call = JSON.stringify({
  prompt: readFileSync(0, 'utf8'),
  cwd: process.cwd(),
  env: process.env,
  pid: process.pid,
});
request(process.argv[2], { method: 'POST' }, async (response) => {
  const { exit = 0, stdout = '', ...result } = JSON.parse((await response.toArray()).join(''));
  if (Object.keys(result).length > 0) writeFileSync(process.env.PULLWRIGHT_RESULT, JSON.stringify(result));
  process.stdout.write(stdout);
  process.exitCode = exit;
}).end(call);
