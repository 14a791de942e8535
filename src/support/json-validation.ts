/**
 * Reads JSON files that dq wrote earlier (reports, history, alert state), and validates their structure with small
 * composable validators.
 */

import { DqError, messageOf } from './errors.js';
import { parseIsoDate } from './iso-date.js';
import { readTextFile } from './text-file.js';

/** Validates a parsed JSON value at `path`. Returns the path of the first invalid part, or undefined if it is valid. */
export type JsonValidator = (value: unknown, path: string) => string | undefined;

/** A validator from a predicate. */
export function validatorFrom(isValid: (value: unknown) => boolean): JsonValidator {
  return (value, path) => (isValid(value) ? undefined : path);
}

export const text = validatorFrom((value) => typeof value === 'string');
export const number = validatorFrom(Number.isFinite);
export const boolean = validatorFrom((value) => typeof value === 'boolean');
/** An ISO 8601 timestamp. */
export const time = validatorFrom(
  (value) => typeof value === 'string' && value.includes('T') && parseIsoDate(value) !== undefined,
);

export function jsonEnum(choices: readonly unknown[]): JsonValidator {
  return validatorFrom((value) => choices.includes(value));
}

export function orNull(validator: JsonValidator): JsonValidator {
  return (value, path) => (value === null ? undefined : validator(value, path));
}

export function jsonArrayOf(item: JsonValidator): JsonValidator {
  return (value, path) =>
    Array.isArray(value) ? firstInvalidPath(value.entries(), ([at, each]) => item(each, `${path}[${at}]`)) : path;
}

/** An object with any keys, whose values all pass `item`. */
export function jsonMapOf(item: JsonValidator): JsonValidator {
  return (value, path) =>
    isRecord(value) ? firstInvalidPath(Object.entries(value), ([key, each]) => item(each, `${path}.${key}`)) : path;
}

/** An object with these keys. Other keys are allowed, so that a later release can add some. */
export function record(
  required: Record<string, JsonValidator>,
  optional: Record<string, JsonValidator> = {},
): JsonValidator {
  const validators = Object.entries({ ...required, ...optional });
  return (value, path) => {
    if (!isRecord(value)) return path;
    return firstInvalidPath(validators, ([key, validator]) =>
      value[key] === undefined && key in optional ? undefined : validator(value[key], path ? `${path}.${key}` : key),
    );
  };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Parses a JSON file. `hint` goes on the error if it is not valid JSON. */
export function readJsonFile(file: string, hint?: string): unknown {
  const source = readTextFile(file);
  try {
    return JSON.parse(source);
  } catch (error) {
    // The parser's own message may quote the file, which could be anything, a file of secrets included.
    const position = messageOf(error).match(/at position (\d+)/)?.[1];
    const line = position === undefined ? undefined : source.slice(0, Number(position)).split('\n').length;
    throw new DqError(source.trim() ? 'This is not valid JSON.' : 'This file is empty.', {
      code: 'invalid_report',
      location: { file, line },
      hint,
    });
  }
}

function firstInvalidPath<Item>(
  items: Iterable<Item>,
  validate: (item: Item) => string | undefined,
): string | undefined {
  for (const item of items) {
    const invalidPath = validate(item);
    if (invalidPath !== undefined) return invalidPath;
  }
  return undefined;
}
