import { DqError, type Location } from '../../support/errors.js';
import { pastLimit } from './limits.js';

/** The error to throw on: one that names no place yet is given `location`. */
export function located(error: unknown, location: Location): unknown {
  // JavaScript's own bounds (the stack, the length of a string) are met by values that hold themselves, say.
  const told = error instanceof RangeError ? pastLimit('makes a value that is too large or too deeply nested') : error;
  if (!(told instanceof DqError) || told.location || told.constructor !== DqError) return told;
  return new DqError(told.message, { location, hint: told.hint, cause: told });
}
