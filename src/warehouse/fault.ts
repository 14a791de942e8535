import { DqError } from '../support/errors.js';

/**
 * - `sql`: the statement is wrong, was refused as a write, or failed on the data (an unknown column is here too).
 * - `missing`, `denied`: a relation does not exist, or may not be read.
 * - `unreadable`: a file that stands for a table cannot be read faithfully.
 * - `login`: the server refused the sign-in, the database or the certificate.
 * - `connection`: the server could not be reached, or the line was lost.
 */
export type FaultKind = 'sql' | 'missing' | 'denied' | 'unreadable' | 'login' | 'connection' | 'timeout' | 'cancelled';

/** Any failure of a warehouse. Drivers translate their own errors into this. */
export class WarehouseError extends DqError {
  /** The same statement may well succeed if it is sent again. */
  readonly transient: boolean;

  constructor(
    readonly kind: FaultKind,
    message: string,
    details: ConstructorParameters<typeof DqError>[1] & { transient?: boolean } = {},
  ) {
    super(message, details);
    this.transient = details.transient ?? false;
  }
}
