/**
 * Calls `work` once for each key, told apart by identity. Most instruments of a market stand alike and share
 * their ranges, so this turns ten thousand reckonings into a few, whose results are shared in turn.
 */
export function memoize<Key, Result>(work: (key: Key) => Result): (key: Key) => Result {
  const results = new Map<Key, Result>();
  return (key) => {
    let result = results.get(key);
    if (result === undefined) {
      result = work(key);
      results.set(key, result);
    }
    return result;
  };
}
