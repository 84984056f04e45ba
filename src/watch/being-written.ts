import { constants, readdirSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';

/** Whether one of the user's processes has this file open for writing. False where there is no /proc to ask. */
export function isBeingWritten(path: string): boolean {
  const real = quietly(() => realpathSync(path));
  const processes = (quietly(() => readdirSync('/proc')) ?? []).filter((name) => /^\d+$/.test(name));
  return processes.some((pid) =>
    quietly(() => readdirSync(`/proc/${pid}/fd`))?.some((fd) => {
      if (!real || quietly(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) !== real) return false;
      const info = quietly(() => readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8')) ?? '';
      const flags = Number.parseInt(/^flags:\s*(\d+)/m.exec(info)?.[1] ?? '0', 8);
      return (flags & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
    }),
  );
}

/** Processes and their files come and go while we look, and other users' are closed to us. */
function quietly<T>(read: () => T): T | null {
  try {
    return read();
  } catch {
    return null;
  }
}
