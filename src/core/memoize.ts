/** A `Map`, a `WeakMap`, or an `LRUCache` where the keys have no end. */
interface Cache<K, T> {
  get(key: K): T | undefined;
  set(key: K, value: NoInfer<T>): unknown;
}

/** The value under this key, made the first time that it is asked for. */
export function memoize<K, T>(cache: Cache<K, T>, key: NoInfer<K>, make: () => T): T {
  const value = cache.get(key) ?? make();
  cache.set(key, value);
  return value;
}
