/** A number with thousands separators, whatever the machine's locale. */
export function formatCount(count: number): string {
  return String(count).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

/** "1 row", "2,500 rows". */
export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

const SPANS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

/** A length of time in its two largest units: "1 day 6 hours". */
export function formatSpan(seconds: number): string {
  const at = SPANS.findIndex(([, size]) => seconds >= size);
  const [[unit, size] = SPANS[3], next] = at < 0 ? [] : SPANS.slice(at);
  const rest = next ? Math.floor((seconds % size) / next[1]) : 0;
  return plural(Math.floor(seconds / size), unit) + (next && rest > 0 ? ` ${plural(rest, next[0])}` : '');
}
