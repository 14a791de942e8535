import type { ErrorCode } from '../support/error-codes.js';
import { DqError, messageOf } from '../support/errors.js';
import { redact } from '../support/secrets.js';

/**
 * - `sql`: the statement is wrong, was refused as a write, or failed on the data (an unknown column is here too).
 * - `missing`, `denied`: a relation does not exist, or may not be read.
 * - `unreadable`: a file that stands for a table cannot be read faithfully.
 * - `login`: the server refused the sign-in, the database or the certificate.
 * - `connection`: the server could not be reached, or the line was lost.
 */
export type WarehouseErrorKind =
  'sql' | 'missing' | 'denied' | 'unreadable' | 'login' | 'connection' | 'timeout' | 'cancelled';

const DEFAULT_CODES: Record<WarehouseErrorKind, ErrorCode> = {
  sql: 'sql_error',
  missing: 'table_not_found',
  denied: 'permission_denied',
  unreadable: 'data_file_unreadable',
  login: 'login_failed',
  connection: 'connection_failed',
  timeout: 'query_timeout',
  cancelled: 'cancelled',
};

/** Any failure of a warehouse. Drivers translate their own errors into this. */
export class WarehouseError extends DqError {
  /** The same statement may well succeed if it is sent again. */
  readonly transient: boolean;

  constructor(
    readonly kind: WarehouseErrorKind,
    message: string,
    details: ConstructorParameters<typeof DqError>[1] & { transient?: boolean } = {},
  ) {
    super(message, { ...details, code: details.code ?? DEFAULT_CODES[kind] });
    this.transient = details.transient ?? false;
  }
}

/** Any error as a `WarehouseError` that shows no secret. One that held a secret loses its cause, which holds it too. */
export function toWarehouseError(error: unknown): WarehouseError {
  const message = redact(messageOf(error));
  const { location, hint } = error instanceof DqError ? error : { location: undefined, hint: undefined };
  const details = { location, hint: hint && redact(hint) };
  const clean = message === messageOf(error) && details.hint === hint;
  if (!(error instanceof WarehouseError)) {
    return new WarehouseError('sql', message, { ...details, cause: clean ? error : undefined });
  }
  return clean ? error : new WarehouseError(error.kind, message, { ...details, transient: error.transient });
}
