/**
 * The kinds of value that a flag can take (text, a count, seconds, a choice, a time), as yargs options that reject a
 * wrong value with a clear error.
 */
import type { Options } from 'yargs';
import { parseBytes, parseIsoDate } from '../support/index.js';

type RawValue = string | string[];

/** yargs makes a list of a repeated flag's values. The last one wins. */
function lastValue(raw: RawValue): string {
  return [raw].flat().at(-1) ?? '';
}

export const textFlag = { type: 'string', requiresArg: true, coerce: lastValue } as const;

/** A flag that may be repeated, and takes one value each time. */
export const repeatedFlag = {
  type: 'string',
  requiresArg: true,
  coerce: (raw: RawValue): string[] => [raw].flat(),
} as const;

interface ParsedFlag<Value> {
  readonly type: 'string';
  readonly number?: true;
  readonly requiresArg: true;
  readonly coerce: (raw: RawValue) => Value;
}

/** A flag whose value `parse` converts, or rejects by returning undefined. */
function parsedFlag<Value>(
  name: string,
  expected: string,
  parse: (text: string) => Value | undefined,
): ParsedFlag<Value> {
  const coerce = (raw: RawValue): Value => {
    const value = parse(lastValue(raw));
    if (value === undefined) throw new Error(`--${name} takes ${expected}, not "${lastValue(raw)}".`);
    return value;
  };
  return { ...textFlag, coerce };
}

/**
 * yargs would read a bad number as NaN and carry on. Declared as both a string and a number, the value reaches `coerce`
 * as it was typed, and the help shows `[number]`.
 */
function numberFlag(name: string, expected: string, accepts: (number: number) => boolean): ParsedFlag<number> {
  const parse = (text: string): number | undefined =>
    text.trim() !== '' && accepts(Number(text)) ? Number(text) : undefined;
  return { ...parsedFlag(name, expected, parse), number: true };
}

export function countFlag(name: string, minimum: number): ParsedFlag<number> {
  return numberFlag(
    name,
    `a whole number, ${minimum} or more`,
    (number) => Number.isSafeInteger(number) && number >= minimum,
  );
}

/** Just under the 24 days that a timer can count. */
const MAX_SECONDS = 2_000_000;

export function secondsFlag(name: string, { orZero } = { orZero: false }): ParsedFlag<number> {
  const accepts = (number: number): boolean => (orZero ? number >= 0 : number > 0) && number <= MAX_SECONDS;
  return numberFlag(name, `a number of seconds${orZero ? '' : ' above 0'}`, accepts);
}

export function choiceFlag<Choice extends string>(name: string, choices: readonly Choice[]): ParsedFlag<Choice> {
  return parsedFlag(name, `one of ${choices.join(', ')}`, (text) =>
    choices.find((choice) => choice === text.toLowerCase()),
  );
}

export function bytesFlag(name: string): ParsedFlag<number> {
  return parsedFlag(name, 'a number of bytes, or a size such as 50GB or 1TiB', parseBytes);
}

export function timeFlag(name: string): ParsedFlag<Date> {
  return parsedFlag(name, 'a time such as 2024-01-31T06:00:00Z', parseIsoDate);
}

/** Lists the flags under one heading of the help. */
export function grouped<Flags extends Record<string, Options>>(group: string, flags: Flags): Flags {
  return Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, { ...flag, group }])) as Flags;
}
