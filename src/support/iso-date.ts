/**
 * Parses ISO 8601 dates and timestamps, as users write them in flags and specs and as warehouses print them.
 * A time without an offset is UTC, never the machine's local time.
 */

interface IsoDateParts {
  /** `YYYY-MM-DD`. */
  readonly date: string;
  /** `HH:MM:SS`, followed by the fraction of a second as it was written. Absent for a date alone. */
  readonly time?: string;
  /** `+HH:MM` or `-HH:MM`. `Z` is `+00:00`. */
  readonly offset?: string;
}

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?)? ?(Z|[-+]\d\d(?::?\d\d)?)?$/;

/** Splits text that has the form of an ISO date or timestamp. It does not check that the day or the time exists. */
export function splitIsoDate(text: string): IsoDateParts | undefined {
  const [, date, hoursAndMinutes, seconds = ':00', zone] = ISO_DATE.exec(text) ?? [];
  if (date === undefined) return undefined;
  const time = hoursAndMinutes && hoursAndMinutes + seconds;
  // `2024-01-31-05` is a typo or a subtraction, rather than a date five hours behind UTC.
  if (time === undefined && zone?.length === '-05'.length) return undefined;
  return { date, time, offset: zone && normalizeOffset(zone) };
}

/** The instant that the text names. Undefined if it is not ISO 8601, or names no real day or time, as `2023-02-30`. */
export function parseIsoDate(text: string): Date | undefined {
  const parts = splitIsoDate(text);
  if (!parts || !isIsoDay(parts.date)) return undefined;
  const instant = new Date(`${parts.date}T${parts.time ?? '00:00'}${parts.offset ?? 'Z'}`);
  return Number.isNaN(instant.getTime()) ? undefined : instant;
}

/** Whether the text is exactly `YYYY-MM-DD`, and that day exists. */
export function isIsoDay(text: string): boolean {
  if (!/^\d{4}-\d\d-\d\d$/.test(text)) return false;
  // `Date` rolls February 30 over into March, so the day has to come back unchanged.
  const midnight = new Date(`${text}T00:00Z`);
  return !Number.isNaN(midnight.getTime()) && midnight.toISOString().slice(0, 10) === text;
}

function normalizeOffset(zone: string): string {
  if (zone === 'Z') return '+00:00';
  const minutes = zone.slice(3).replace(':', '') || '00';
  return `${zone.slice(0, 3)}:${minutes}`;
}
