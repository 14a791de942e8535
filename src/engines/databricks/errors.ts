/** Translates the failures of HTTP requests and of statements into `WarehouseError`s. */
import { messageOf, nativeErrorCode } from '../../support/index.js';
import { isTlsError, signInError, unreachableError, WarehouseError } from '../../warehouse/index.js';

/** An error as the service reports it, in an HTTP answer or in a statement's status. */
export interface ServiceFailure {
  readonly error_code?: string;
  readonly message?: string;
}

const BUSY_CODE = /TEMPORARILY_UNAVAILABLE$|^(SERVICE_UNDER_MAINTENANCE|RESOURCE_EXHAUSTED|IO_ERROR)$/;
/** Anchored, since the rest of a message may quote data. */
const MISSING = /^\[(TABLE_OR_VIEW_NOT_FOUND|SCHEMA_NOT_FOUND|CATALOG_NOT_FOUND|NO_SUCH_CATALOG_EXCEPTION)\b/;
const DENIED = /^\[?(INSUFFICIENT_PERMISSIONS|UNAUTHORIZED_ACCESS|PERMISSION_DENIED)\b/;
const TIMED_OUT = /^\[?(QUERY_EXECUTION_TIMEOUT_EXCEEDED|Query has been timed out)/;

export function toStatementError({ error_code = '', message }: ServiceFailure): WarehouseError {
  // After its first lines, a message repeats the SQL or prints a plan.
  const [summary = ''] = (message || `The statement failed (${error_code}).`)
    .trim()
    .split(/\n+(?:== SQL|'?[A-Z]\w+ \[)/);
  const text = summary.replace(/\s*\n\s*/g, ' ');
  if (BUSY_CODE.test(error_code)) return new WarehouseError('connection', text, { transient: true });
  if (error_code === 'DEADLINE_EXCEEDED' || TIMED_OUT.test(text)) return new WarehouseError('timeout', text);
  if (MISSING.test(text)) return new WarehouseError('missing', text);
  return new WarehouseError(DENIED.test(text) ? 'denied' : 'sql', text);
}

/** For an HTTP status other than success. */
export function toStatusError(status: number, failure: ServiceFailure, address: string): WarehouseError {
  const answer = new Error(`it answered HTTP ${status}${failure.message ? ` (${failure.message})` : ''}`);
  if (status >= 500 || status === 408 || status === 429) return unreachableError(address, answer);
  if (status === 400 && failure.message) return toStatementError(failure);
  if (status !== 401 && status !== 403) return signInError(address, answer, 'Check "host" and "http_path".');
  const hint = 'Check that the token or the client secret is still valid, and that it has CAN USE on the warehouse.';
  return signInError(address, answer, hint);
}

/** For a request that got no whole answer. Node's `fetch` keeps the reason in the error's cause. */
export function toFetchError(error: unknown, address: string): WarehouseError {
  const cause = error instanceof Error && error.cause ? error.cause : error;
  const bare = Object.assign(new Error(messageOf(cause)), { code: nativeErrorCode(cause) });
  if (!isTlsError(bare)) return unreachableError(address, bare);
  return signInError(address, bare, 'Behind a proxy that reads TLS, name its certificate in NODE_EXTRA_CA_CERTS.');
}
