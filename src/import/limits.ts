/** What an import refuses to go past. docs/import.md states them. */
export const LIMITS = {
  downloadMegabytes: 1024,
  downloadSeconds: 600,
  silenceSeconds: 30,
  /** Times the archive's own size, or `smallArchiveMegabytes` if that is more. */
  expansion: 100,
  smallArchiveMegabytes: 32,
  unpackedMegabytes: 20 * 1024,
  archiveDepth: 2,
  archiveEntries: 50_000,
  jsonDepth: 32,
  /** Of JSON that is not a row, and so has to be held. */
  jsonMegabytes: 16,
  symbols: 100_000,
  unreadableRows: 10_000,
};

export type Limits = typeof LIMITS;
