/** Formats counts, plurals and durations for messages and reports. */

/** A number with thousands separators, whatever the machine's locale. */
export function formatCount(count: number): string {
  return String(count).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

/** "1 row", "2,500 rows". */
export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

const TIME_UNITS = [
  { name: 'day', seconds: 86_400 },
  { name: 'hour', seconds: 3600 },
  { name: 'minute', seconds: 60 },
  { name: 'second', seconds: 1 },
] as const;

/** A duration in its two largest units: "1 day 6 hours". */
export function formatSpan(seconds: number): string {
  const [unit, nextUnit] = TIME_UNITS.filter((each) => seconds >= each.seconds);
  if (!unit || !nextUnit) return plural(Math.floor(seconds), 'second');
  const whole = plural(Math.floor(seconds / unit.seconds), unit.name);
  const remainder = Math.floor((seconds % unit.seconds) / nextUnit.seconds);
  return remainder > 0 ? `${whole} ${plural(remainder, nextUnit.name)}` : whole;
}
