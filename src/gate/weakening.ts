import { isDeepStrictEqual } from 'node:util';
import { builtinCheckTypes } from '../check-types/builtin.js';
import type { CheckDefinition } from '../results/run-report.js';
import { unique } from '../support/collections.js';
import { isRecord } from '../support/json-shape.js';
import { booleanOf, isNumberText, type JsonValue, toJson } from '../yaml/nodes.js';

type Value = JsonValue | undefined;

/** Whether a changed value is sure to catch all that the earlier one caught. Undefined stands for no value. */
type IsAsStrict = (before: Value, now: Value) => boolean;

const MAX_VALUE_LENGTH = 80;

const higher: IsAsStrict = (before, now) => before === undefined || compareBounds(now, before) >= 0;
const lower: IsAsStrict = (before, now) => before === undefined || compareBounds(now, before) <= 0;
const fewer: IsAsStrict = (before, now) => isSubset(now, before);
const more: IsAsStrict = (before, now) => isSubset(before, now);
const dropped: IsAsStrict = (_, now) => now === undefined;
const off: IsAsStrict = (_, now) => booleanOf(String(now)) === false;
const on: IsAsStrict = (_, now) => booleanOf(String(now)) === true;

/** The strict direction of the built-in types' arguments, by `argument` or `type.argument`. */
const ARGUMENTS: Readonly<Record<string, IsAsStrict>> = {
  min_value: higher,
  at_least: higher,
  percentile: higher,
  max_value: lower,
  at_most: lower,
  warn_after_seconds: lower,
  error_after_seconds: lower,
  sensitivity: lower,
  tolerance: lower,
  min_history: lower,
  'recency.interval': lower,
  'lag.interval': lower,
  'accepted_values.values': fewer,
  'not_accepted_values.values': more,
  combination_of_columns: fewer,
  exclude_columns: fewer,
  compare_columns: (before, now) => now === undefined || (before !== undefined && more(before, now)),
  precision: (before, now) => now === undefined || compareBounds(now, before) >= 0,
  'columns_match.columns': more,
  from_condition: dropped,
  to_condition: (before) => before === undefined,
  direction: (_, now) => now === 'both',
  inclusive: off,
  allow_extra: off,
  ignore_case: off,
  zero_length_range_allowed: off,
  trim_whitespace: on,
};

/** The same for settings. One that has its default is undefined. */
const SETTINGS: Readonly<Record<string, IsAsStrict>> = {
  severity: dropped,
  where: dropped,
  limit: (before, now) => now === undefined || compareBounds(now, before) >= 0,
  strict: on,
  error_if: isThresholdAsStrict,
  warn_if: isThresholdAsStrict,
};
const SETTING_DEFAULTS: Readonly<Record<string, string>> = { severity: 'error', error_if: '!= 0', warn_if: '!= 0' };

/** Each edit after which the check may let through what it caught before. Only an edit known to be as strict is left out. */
export function findWeakenings(type: string, before: CheckDefinition, now: CheckDefinition): string[] {
  const reasons: string[] = [];
  const declared = builtinCheckTypes().get(type)?.arguments;
  for (const name of keysOf(before.arguments, now.arguments)) {
    const fallback = declared?.get(name)?.default;
    const [was, is] = [before, now].map((each) => each.arguments[name] ?? (fallback && String(toJson(fallback))));
    const isAsStrict = declared && (ARGUMENTS[`${type}.${name}`] ?? ARGUMENTS[name]);
    if (!isDeepStrictEqual(was, is) && !isAsStrict?.(was, is)) reasons.push(describeEdit(name, was, is));
  }
  for (const name of keysOf(before.settings, now.settings)) {
    const [was, is] = [before.settings[name], now.settings[name]];
    if (was === is || SETTINGS[name]?.(was, is)) continue;
    reasons.push(describeEdit(name, was ?? SETTING_DEFAULTS[name], is ?? SETTING_DEFAULTS[name]));
  }
  for (const [name, value] of Object.entries(before.variables ?? {})) {
    const current = now.variables?.[name];
    if (current !== value && (current !== undefined || reasons.length === 0)) reasons.push(`${name} has changed`);
  }
  for (const name of Object.keys(now.variables ?? {})) {
    if (before.variables?.[name] === undefined && reasons.length === 0) reasons.push(`${name} is now set`);
  }
  if (before.code !== now.code) reasons.push('its SQL was edited');
  if ((now.waived_until ?? '') > (before.waived_until ?? '')) {
    reasons.push(`${before.waived_until ? 'its waiver now lasts' : 'it is now waived'} until ${now.waived_until}`);
  }
  return reasons;
}

function describeEdit(name: string, before: Value, now: Value): string {
  if (before === undefined) return `${name} was added: ${show(now)}`;
  if (now === undefined) return `${name} was dropped: ${show(before)}`;
  if (typeof before !== 'object' || typeof now !== 'object') {
    return `${name} went from ${show(before)} to ${show(now)}`;
  }
  const gained = itemsOf(now).filter((item) => !itemsOf(before).includes(item));
  const lost = itemsOf(before).filter((item) => !itemsOf(now).includes(item));
  const edits = [gained.length > 0 && `gained ${show(gained)}`, lost.length > 0 && `lost ${show(lost)}`];
  return `${name} ${edits.filter(Boolean).join(' and ') || 'changed order'}`;
}

function show(value: Value): string {
  const text = itemsOf(value).join(', ');
  return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
}

function itemsOf(value: Value): string[] {
  if (value === undefined) return [];
  if (Array.isArray(value)) return value.map((item) => (typeof item === 'string' ? item : JSON.stringify(item)));
  if (!isRecord(value)) return [String(value)];
  return Object.entries(value).flatMap(([key, item]) => (item === null ? [key] : [key, `${key}: ${show(item)}`]));
}

function isSubset(part: Value, whole: Value): boolean {
  const items = new Set(itemsOf(whole));
  return itemsOf(part).every((item) => items.has(item));
}

/** Negative, zero or positive for two numbers or two dates. NaN for anything else. */
function compareBounds(a: Value, b: Value): number {
  if (typeof a !== 'string' || typeof b !== 'string') return Number.NaN;
  if (isNumberText(a) && isNumberText(b)) return Number(a) - Number(b);
  const [first = Number.NaN, second = Number.NaN] = [a, b].map((text) =>
    /^'?\d{4}-\d\d-\d\d'?$/.test(text) ? Date.parse(text.replaceAll("'", '')) : Number.NaN,
  );
  return first - second;
}

function isThresholdAsStrict(before: Value, now: Value): boolean {
  const [was, is] = [before, now].map((text) => /^(>=?)\s*([\d.]+)\s*(%?)$/.exec(String(text ?? '> 0')));
  if (!was || !is) return false;
  if (is[1] === '>' && Number(is[2]) === 0) return true;
  if (was[3] !== is[3]) return false;
  // Counts are whole numbers, so ">= 3" is "> 2".
  const step = was[3] === '%' ? 1e-9 : 1;
  const allowed = ([, operator, bound]: RegExpExecArray): number => Number(bound) - (operator === '>=' ? step : 0);
  return allowed(is) <= allowed(was);
}

function keysOf(...records: object[]): string[] {
  return unique(records.flatMap((record) => Object.keys(record)));
}
