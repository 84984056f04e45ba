/** Remembers the latest results of a pure function, because live pages are drawn again every second. */
export function memo<T>(size: number): (key: string, make: () => T) => T {
  const memory = new Map<string, T>();
  return (key, make) => {
    const value = memory.get(key) ?? make();
    memory.delete(key);
    memory.set(key, value);
    if (memory.size > size) memory.delete(memory.keys().next().value ?? '');
    return value;
  };
}
