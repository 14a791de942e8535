/** Reads and writes amounts of data, such as `10GB`. */

const PREFIXES = ['', 'K', 'M', 'G', 'T', 'P'];

/** In powers of 1,024, as warehouses bill: `512 B`, `1.5 GiB`. */
export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), PREFIXES.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(2))} ${PREFIXES[power]}${power > 0 ? 'i' : ''}B`;
}

/** `GB` counts in powers of 1,000, and `GiB` in powers of 1,024. Undefined if the text is no such amount. */
export function parseBytes(text: string): number | undefined {
  const [, number, prefix = '', binary] = /^(\d+(?:\.\d+)?(?:e\d+)?) ?(?:([KMGTP])(i)?)?B?$/i.exec(text.trim()) ?? [];
  const bytes = Math.round(Number(number) * (binary ? 1024 : 1000) ** PREFIXES.indexOf(prefix.toUpperCase()));
  return Number.isFinite(bytes) ? bytes : undefined;
}
