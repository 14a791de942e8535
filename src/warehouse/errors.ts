/** `WarehouseError`, the one error type for every engine, and its kinds. */
import type { ErrorCode } from '../support/index.js';
import { DqError, type Location, messageOf, redact } from '../support/index.js';

/**
 * - `sql`: the statement is wrong, was refused as a write, or failed on the data (an unknown column is here too).
 * - `missing`, `denied`: a relation does not exist, or may not be read.
 * - `unreadable`: a data file cannot be read without guessing.
 * - `login`: the server refused the sign-in, the database or the certificate.
 * - `connection`: the server could not be reached, or the connection was lost.
 * - `timeout`: the statement ran out of time.
 * - `cost`: a limit on bytes, a quota or a required partition filter refused the statement.
 * - `cancelled`: dq stopped the statement, because the run is ending.
 */
export type WarehouseErrorKind =
  'sql' | 'missing' | 'denied' | 'unreadable' | 'login' | 'connection' | 'timeout' | 'cost' | 'cancelled';

const CODES: Record<WarehouseErrorKind, ErrorCode> = {
  sql: 'sql_error',
  missing: 'table_not_found',
  denied: 'permission_denied',
  unreadable: 'data_file_unreadable',
  login: 'login_failed',
  connection: 'connection_failed',
  timeout: 'query_timeout',
  cost: 'cost_limit',
  cancelled: 'cancelled',
};

interface WarehouseErrorDetails {
  readonly location?: Location;
  readonly hint?: string;
  readonly cause?: unknown;
  readonly transient?: boolean;
  readonly needsFilter?: boolean;
}

/** Any failure of a warehouse. Drivers translate their own errors into this. Its `code` follows from its `kind`. */
export class WarehouseError extends DqError {
  /** Whether a retry of the same statement may succeed. */
  readonly transient: boolean;
  /** Whether the table may be read, but only with a filter on its partitions. */
  readonly needsFilter?: boolean;

  constructor(
    readonly kind: WarehouseErrorKind,
    message: string,
    details: WarehouseErrorDetails = {},
  ) {
    super(message, { code: CODES[kind], location: details.location, hint: details.hint, cause: details.cause });
    this.transient = details.transient ?? false;
    this.needsFilter = details.needsFilter;
  }
}

/** Converts any error to a `WarehouseError` with secrets redacted. If it held one, its cause is dropped too. */
export function toWarehouseError(error: unknown): WarehouseError {
  const message = redact(messageOf(error));
  const { location, hint } = error instanceof DqError ? error : { location: undefined, hint: undefined };
  const details = { location, hint: hint && redact(hint) };
  const hasNoSecret = message === messageOf(error) && details.hint === hint;
  if (!(error instanceof WarehouseError)) {
    return new WarehouseError('sql', message, { ...details, cause: hasNoSecret ? error : undefined });
  }
  return hasNoSecret ? error : new WarehouseError(error.kind, message, { ...details, transient: error.transient });
}
