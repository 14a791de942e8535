/** Time zones for Python's datetimes: fixed offsets, and IANA zones by way of `Intl`. */

import { chargeWork, templateError } from '../jinja/index.js';

const DAY_MS = 864e5;

/** A time zone: a name of the IANA database, or a fixed offset. Offsets are in seconds east of UTC. */
export interface Zone {
  readonly name: string;
  offsetAt(epochMs: number): number;
  abbreviationAt(epochMs: number): string;
}

export function fixedZone(offset: number, name = offset === 0 ? 'UTC' : `UTC${offsetText(offset, ':')}`): Zone {
  return { name, offsetAt: () => offset, abbreviationAt: () => name };
}

export const UTC = fixedZone(0);

export function namedZone(name: string): Zone {
  if (name.toUpperCase() === 'UTC') return UTC;
  const zoneNameFormatter = (timeZoneName: 'short' | 'longOffset'): ((epochMs: number) => string) => {
    // Making a formatter is slow, so it counts for much against the render's limit on work.
    chargeWork(2000);
    const format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName });
    return (epochMs) => format.formatToParts(epochMs).find(({ type }) => type === 'timeZoneName')?.value ?? '';
  };
  try {
    const offsetAt = zoneNameFormatter('longOffset');
    return {
      name,
      // The formatter gives `GMT+05:30`.
      offsetAt: (at) => parseOffset(offsetAt(at).slice(3)),
      abbreviationAt: (at) => zoneNameFormatter('short')(at),
    };
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw templateError(`"${name}" is not a time zone.`, { hint: 'Use a name such as "Europe/Paris".', cause });
  }
}

/**
 * The offset that applies at a local time. For a time that a clock change repeats or skips, it is standard time's, as
 * in pytz.
 */
export function offsetAtWallTime(zone: Zone, wallMs: number): number {
  const nearby = [zone.offsetAt(wallMs - DAY_MS), zone.offsetAt(wallMs + DAY_MS)].sort((a, b) => a - b);
  return nearby.find((offset) => zone.offsetAt(wallMs - offset * 1000) === offset) ?? Math.min(...nearby);
}

/** Reads `+05:30`, `-0800`, `+01` or `Z` as seconds. */
export function parseOffset(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = (text.match(/\d\d/g) ?? []).map(Number);
  return (text.startsWith('-') ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds);
}

export function offsetText(offset: number, separator: string): string {
  const [hours, minutes] = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16).split(':');
  return `${offset < 0 ? '-' : '+'}${hours}${separator}${minutes}`;
}
