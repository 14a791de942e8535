import { DqError, messageOf } from './errors.js';
import { readTextFile } from './text-file.js';

/** Checks a parsed JSON value, and returns the path of the first part that does not fit. */
export type Shape = (value: unknown, path: string) => string | undefined;

export function when(fits: (value: unknown) => boolean): Shape {
  return (value, path) => (fits(value) ? undefined : path);
}

export const text = when((value) => typeof value === 'string');
export const number = when(Number.isFinite);
export const boolean = when((value) => typeof value === 'boolean');
export const time = when(
  (value) => typeof value === 'string' && /^\d{4}-\d\d-\d\dT/.test(value) && !Number.isNaN(Date.parse(value)),
);

export function oneOf(choices: readonly unknown[]): Shape {
  return when((value) => choices.includes(value));
}

export function orNull(shape: Shape): Shape {
  return (value, path) => (value === null ? undefined : shape(value, path));
}

export function listOf(item: Shape): Shape {
  return (value, path) =>
    Array.isArray(value) ? first(value.entries(), ([at, each]) => item(each, `${path}[${at}]`)) : path;
}

export function mapOf(item: Shape): Shape {
  return (value, path) =>
    isRecord(value) ? first(Object.entries(value), ([key, each]) => item(each, `${path}.${key}`)) : path;
}

/** Keys that are not listed may be there, so that a later release can add some. */
export function record(required: Record<string, Shape>, optional: Record<string, Shape> = {}): Shape {
  const shapes = Object.entries({ ...required, ...optional });
  return (value, path) => {
    if (!isRecord(value)) return path;
    return first(shapes, ([key, shape]) =>
      value[key] === undefined && key in optional ? undefined : shape(value[key], path ? `${path}.${key}` : key),
    );
  };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function readJsonFile(file: string, hint?: string): unknown {
  const source = readTextFile(file);
  try {
    return JSON.parse(source);
  } catch (error) {
    // The parser's own message may quote the file, which could be anything, a file of secrets included.
    const position = messageOf(error).match(/at position (\d+)/)?.[1];
    const line = position === undefined ? undefined : source.slice(0, Number(position)).split('\n').length;
    throw new DqError(source.trim() ? 'This is not valid JSON.' : 'This file is empty.', {
      location: { file, line },
      hint,
    });
  }
}

function first<Item>(items: Iterable<Item>, faultOf: (item: Item) => string | undefined): string | undefined {
  for (const item of items) {
    const fault = faultOf(item);
    if (fault !== undefined) return fault;
  }
  return undefined;
}
