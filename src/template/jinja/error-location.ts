/** Adds the file and line to errors as they pass up through a template's statements. */

import { DqError, type Location } from '../../support/index.js';
import { limitError } from './limits.js';

/**
 * Returns the error to rethrow: a copy at `location` if it is a `DqError` that has none, otherwise itself. An error of
 * a subclass is not copied, since the copy would lose its class.
 */
export function addLocation(thrown: unknown, location: Location): unknown {
  // A RangeError is one of JavaScript's own limits (stack depth, string length), as from a list that contains itself.
  const error =
    thrown instanceof RangeError ? limitError('makes a value that is too large or too deeply nested') : thrown;
  if (!(error instanceof DqError) || error.location || error.constructor !== DqError) return error;
  return new DqError(error.message, { code: error.code ?? 'template_error', location, hint: error.hint, cause: error });
}
