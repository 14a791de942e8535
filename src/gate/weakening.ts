/**
 * Decides whether an edit to a check's definition weakens it, and describes how. Any edit that is not known to be at
 * least as strict counts as weakening.
 */

import { isDeepStrictEqual } from 'node:util';
import { builtinCheckTypes } from '../check-types/index.js';
import type { CheckDefinition } from '../results/index.js';
import { isRecord, unique } from '../support/index.js';
import { booleanOf, isNumberText, type JsonValue, toJson } from '../yaml/index.js';

type Value = JsonValue | undefined;

/** Whether a changed value is certain to catch everything that the earlier one caught. Undefined means not set. */
type IsAsStrict = (before: Value, now: Value) => boolean;

const MAX_VALUE_LENGTH = 80;

// Each rule is named for the condition under which the new value is as strict as the earlier one.
const ifNotLower: IsAsStrict = (before, now) => before === undefined || compareBounds(now, before) >= 0;
const ifNotHigher: IsAsStrict = (before, now) => before === undefined || compareBounds(now, before) <= 0;
const ifSubset: IsAsStrict = (before, now) => isSubset(now, before);
const ifSuperset: IsAsStrict = (before, now) => isSubset(before, now);
const ifDropped: IsAsStrict = (_, now) => now === undefined;
const ifFalse: IsAsStrict = (_, now) => booleanOf(String(now)) === false;
const ifTrue: IsAsStrict = (_, now) => booleanOf(String(now)) === true;

/** The edits that keep a built-in check type as strict, by `argument` or `type.argument`. */
const ARGUMENT_RULES: Readonly<Record<string, IsAsStrict>> = {
  min_value: ifNotLower,
  at_least: ifNotLower,
  'lag.percentile': ifNotLower,
  max_value: ifNotHigher,
  at_most: ifNotHigher,
  warn_after_seconds: ifNotHigher,
  error_after_seconds: ifNotHigher,
  sensitivity: ifNotHigher,
  tolerance: ifNotHigher,
  tolerance_factor: ifNotHigher,
  min_history: ifNotHigher,
  'recency.interval': ifNotHigher,
  'lag.interval': ifNotHigher,
  'accepted_values.values': ifSubset,
  'not_accepted_values.values': ifSuperset,
  combination_of_columns: ifSubset,
  exclude_columns: ifSubset,
  'no_gaps.start': (before, now) => compareBounds(now, before) <= 0,
  'no_gaps.end': (before, now) => compareBounds(now, before) >= 0,
  'no_gaps.exclude_days': ifSubset,
  weekdays_only: ifFalse,
  compare_columns: (before, now) => now === undefined || (before !== undefined && ifSuperset(before, now)),
  key_columns: (before, now) => before === undefined || ifSuperset(before, now),
  precision: (before, now) => now === undefined || compareBounds(now, before) >= 0,
  'columns_match.columns': ifSuperset,
  columns: (before, now) => before !== undefined && (itemsOf(now).includes('*') || ifSuperset(before, now)),
  from_condition: ifDropped,
  to_condition: (before) => before === undefined,
  direction: (_, now) => now === 'both',
  inclusive: ifFalse,
  allow_extra: ifFalse,
  allow_missing_path: (before, now) => now === undefined || ifFalse(before, now),
  ignore_case: ifFalse,
  zero_length_range_allowed: ifFalse,
  trim_whitespace: ifTrue,
  strictly: ifTrue,
  or_equal: ifFalse,
  column_type_list: ifSubset,
  'expect_row_values_to_have_recent_data.interval': ifNotHigher,
  'expect_grouped_row_values_to_have_recent_data.interval': ifNotHigher,
  // This test takes 0 for no bound.
  'expect_table_column_count_to_be_between.max_value': (before, now) => Number(now) !== 0 && ifNotHigher(before, now),
  'expect_column_values_to_be_in_set.value_set': ifSubset,
  'expect_column_values_to_not_be_in_set.value_set': ifSuperset,
};

/** The same for settings. A setting with its default value is undefined. */
const SETTING_RULES: Readonly<Record<string, (before: Value, now: Value, hasFailCalc: boolean) => boolean>> = {
  severity: ifDropped,
  where: ifDropped,
  'file.skip_footer': ifDropped,
  limit: (before, now) => now === undefined || compareBounds(now, before) >= 0,
  strict: ifTrue,
  error_if: isThresholdAsStrict,
  warn_if: isThresholdAsStrict,
};
const SETTING_DEFAULTS: Readonly<Record<string, string>> = { severity: 'error', error_if: '!= 0', warn_if: '!= 0' };

/** A description of each edit after which the check may pass data that it failed before. */
export function findWeakenings(type: string, before: CheckDefinition, now: CheckDefinition): string[] {
  const reasons: string[] = [];
  const declared = builtinCheckTypes().get(type)?.arguments;
  for (const name of keysOf(before.arguments, now.arguments)) {
    const fallback = declared?.get(name)?.default;
    const defaultValue = fallback && String(toJson(fallback));
    const oldValue = before.arguments[name] ?? defaultValue;
    const newValue = now.arguments[name] ?? defaultValue;
    const isAsStrict = declared && (ARGUMENT_RULES[`${type}.${name}`] ?? ARGUMENT_RULES[name]);
    if (!isDeepStrictEqual(oldValue, newValue) && !isAsStrict?.(oldValue, newValue))
      reasons.push(describeEdit(name, oldValue, newValue));
  }
  for (const name of keysOf(before.settings, now.settings)) {
    const oldValue = before.settings[name];
    const newValue = now.settings[name];
    if (oldValue === newValue || SETTING_RULES[name]?.(oldValue, newValue, 'fail_calc' in now.settings)) continue;
    reasons.push(describeEdit(name, oldValue ?? SETTING_DEFAULTS[name], newValue ?? SETTING_DEFAULTS[name]));
  }
  for (const [name, value] of Object.entries(before.variables ?? {})) {
    const current = now.variables?.[name];
    // A variable that is dropped or added is reported only if no edit above explains that.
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
  if (before === undefined) return `${name} was added: ${formatSetting(now)}`;
  if (now === undefined) return `${name} was dropped: ${formatSetting(before)}`;
  if (typeof before !== 'object' || typeof now !== 'object') {
    return `${name} went from ${formatSetting(before)} to ${formatSetting(now)}`;
  }
  const gained = itemsOf(now).filter((item) => !itemsOf(before).includes(item));
  const lost = itemsOf(before).filter((item) => !itemsOf(now).includes(item));
  const edits = [
    gained.length > 0 && `gained ${formatSetting(gained)}`,
    lost.length > 0 && `lost ${formatSetting(lost)}`,
  ];
  return `${name} ${edits.filter(Boolean).join(' and ') || 'changed order'}`;
}

function formatSetting(value: Value): string {
  const text = itemsOf(value).join(', ');
  return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
}

/** A value as texts to compare as a set. A mapping gives `key` and `key: value`, so that adding a value only adds. */
function itemsOf(value: Value): string[] {
  if (value === undefined) return [];
  if (Array.isArray(value)) return value.map((item) => (typeof item === 'string' ? item : JSON.stringify(item)));
  if (!isRecord(value)) return [String(value)];
  return Object.entries(value).flatMap(([key, item]) =>
    item === null ? [key] : [key, `${key}: ${formatSetting(item)}`],
  );
}

function isSubset(part: Value, whole: Value): boolean {
  const items = new Set(itemsOf(whole));
  return itemsOf(part).every((item) => items.has(item));
}

/** Negative, zero or positive for two numbers or two dates. NaN for anything else. */
function compareBounds(a: Value, b: Value): number {
  if (typeof a !== 'string' || typeof b !== 'string') return Number.NaN;
  if (isNumberText(a) && isNumberText(b)) return Number(a) - Number(b);
  return parseDateBound(a) - parseDateBound(b);
}

function parseDateBound(text: string): number {
  return /^'?\d{4}-\d\d-\d\d'?$/.test(text) ? Date.parse(text.replaceAll("'", '')) : Number.NaN;
}

function isThresholdAsStrict(before: Value, now: Value, hasFailCalc: boolean): boolean {
  // A `fail_calc` can be negative, which only the default `!= 0` catches.
  if (hasFailCalc && before === undefined) return false;
  const oldValue = parseTolerance(before, hasFailCalc);
  const newValue = parseTolerance(now, hasFailCalc);
  if (!oldValue || !newValue) return false;
  // `> 0` fails on the first bad row, as a count or as a percentage.
  if (newValue.isGreaterThanZero) return true;
  return oldValue.isPercent === newValue.isPercent && newValue.allowed <= oldValue.allowed;
}

/** How many failures a threshold of the form `> N` or `>= N` allows. Undefined for any other form. */
function parseTolerance(
  threshold: Value,
  hasFailCalc: boolean,
): { allowed: number; isPercent: boolean; isGreaterThanZero: boolean } | undefined {
  const [, operator, bound, percent] = /^(>=?)\s*([\d.]+)\s*(%?)$/.exec(String(threshold ?? '> 0')) ?? [];
  if (operator === undefined) return undefined;
  const isPercent = percent === '%';
  // Counts are whole numbers, so ">= 3" is "> 2".
  const step = isPercent || hasFailCalc ? 1e-9 : 1;
  const allowed = operator === '>=' ? Number(bound) - step : Number(bound);
  return { allowed, isPercent, isGreaterThanZero: operator === '>' && Number(bound) === 0 };
}

function keysOf(...records: object[]): string[] {
  return unique(records.flatMap((record) => Object.keys(record)));
}
