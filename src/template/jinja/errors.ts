/** Makes the errors that templates report, each with its code. */

import { DqError, type Location } from '../../support/index.js';

interface ErrorDetails {
  readonly location?: Location;
  readonly hint?: string;
  readonly cause?: unknown;
}

/** An error while a template is rendered. Without a location, it gets that of the statement that was running. */
export function templateError(message: string, details: ErrorDetails = {}): DqError {
  return new DqError(message, { ...details, code: 'template_error' });
}

/** An error while a template is parsed. */
export function templateSyntaxError(message: string, details: ErrorDetails = {}): DqError {
  return new DqError(message, { ...details, code: 'template_syntax' });
}
