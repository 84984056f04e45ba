import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { Failure } from '../core/errors.ts';

/** Reads a file where an agent can write: a link could lead to a secret of ours, and a named pipe could block. */
export async function readAgentFile(path: string, maxBytes: number): Promise<Buffer> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new Failure('it is not a regular file');
    if (stats.size > maxBytes)
      throw new Failure(`it has ${stats.size} bytes, and the limit is ${maxBytes / 2 ** 20} MiB`);
    return await file.readFile();
  } finally {
    await file.close();
  }
}
