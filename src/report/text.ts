/** Formats values, durations, times and lists of names as short, printable text for the reports. */

import type { SampleValue } from '../results/index.js';
import { formatCount } from '../support/index.js';
import { printable } from './terminal.js';

const MAX_VALUE_LENGTH = 200;

/** Truncates to `length` UTF-16 units with a final "…", without splitting a surrogate pair. */
export function clip(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** One printable line of bounded length. */
export function oneLine(text: string, length = 500): string {
  return clip(printable(clip(text, length)), length);
}

/** A value from the warehouse. Text that would be invisible, or be mistaken for NULL, is quoted. */
export function formatSampleValue(value: SampleValue): string {
  if (value === null) return 'NULL';
  if (typeof value !== 'string') return String(value);
  const text = oneLine(value, MAX_VALUE_LENGTH);
  return /^(NULL)?$|^\s|\s$/.test(text) ? `"${text}"` : text;
}

/** "region = EU, day = 2024-05-01". */
export function formatGroup(group: Readonly<Record<string, SampleValue>>): string {
  return Object.entries(group)
    .map(([column, value]) => `${oneLine(column)} = ${formatSampleValue(value)}`)
    .join(', ');
}

/** "0.42s", "12.3s", "4m 5s", "3h 20m", "2d 4h". */
export function formatDuration(seconds: number): string {
  if (seconds < 0) return `-${formatDuration(-seconds)}`;
  if (seconds < 59.95) return `${seconds.toFixed(seconds < 10 ? 2 : 1)}s`;
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  const hours = Math.floor(whole / 3600);
  const days = Math.floor(whole / 86400);
  if (hours === 0) return `${minutes}m ${whole % 60}s`;
  return days === 0 ? `${hours}h ${minutes % 60}m` : `${formatCount(days)}d ${hours % 24}h`;
}

/** "2024-05-01 06:30 UTC". */
export function formatTime(iso: string): string {
  return `${oneLine(iso.slice(0, 16).replace('T', ' '))} UTC`;
}

/** The first few names: "a, b, c, and 4 more". */
export function formatShortList(names: readonly string[], limit: number, separator = ', '): string {
  const others = names.length > limit ? [`and ${formatCount(names.length - limit)} more`] : [];
  return [...names.slice(0, limit), ...others].join(separator);
}
