/** Translates the errors of `snowflake-sdk` and of the service into `WarehouseError`s. */
import { messageOf, nativeErrorCode } from '../../support/index.js';
import {
  connectionLostError,
  isTlsError,
  signInError,
  unreachableError,
  WarehouseError,
  type WarehouseErrorKind,
} from '../../warehouse/index.js';

interface SdkError {
  readonly name?: string;
  readonly cause?: unknown;
  readonly response?: { readonly status?: number };
  readonly isAxiosError?: boolean;
}

interface Classification {
  readonly kind: WarehouseErrorKind;
  readonly transient?: boolean;
  readonly hint?: string;
}

const LOST: Classification = { kind: 'connection', transient: true };
const NOT_FOUND: Classification = {
  kind: 'missing',
  hint: 'Snowflake gives the same error for a missing object and a missing grant. Quoted names must match in letter case.',
};

/** By Snowflake's error code, with no leading zeros. */
const CLASSIFICATIONS: Readonly<Record<number, Classification>> = {
  // Cancelled by someone else. The kind is not `cancelled`, which would mean that dq's own run was stopped.
  604: { kind: 'connection', hint: 'The statement was cancelled in Snowflake, and not by dq.' },
  // The session has no virtual warehouse to run on.
  606: {
    kind: 'login',
    hint: 'Set "warehouse", or the check\'s "snowflake_warehouse", to one on which the role has USAGE.',
  },
  630: { kind: 'timeout' },
  2003: NOT_FOUND,
  2043: NOT_FOUND,
  3001: { kind: 'denied' },
  // The session has ended on the server, or the SDK already knows that it has.
  390104: LOST,
  390111: LOST,
  390112: LOST,
  390114: LOST,
  407002: LOST,
};

/** Whether an HTTP status means that a later request may succeed. */
export function isBusyStatus(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

/** The SDK's error is not kept as the cause: it can hold the request, and so a secret. */
export function toSnowflakeError(error: unknown, address: string, during: 'login' | 'statement'): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const { name, cause, response, isAxiosError } = error as SdkError;
  const connectionError = during === 'login' ? unreachableError : connectionLostError;

  if (response?.status) {
    const answer = new Error(`it answered HTTP ${response.status}`);
    // The chunks of a large result come from cloud storage, by URLs that expire.
    if (isBusyStatus(response.status) || name === 'LargeResultSetError') return connectionError(address, answer);
    return signInError(address, answer, 'Check "account", and that its network policy admits this machine.');
  }
  if (name === 'NetworkError' || name === 'UnexpectedContentError' || isAxiosError || nativeErrorCode(cause)) {
    const root = messageAndCodeOnly(cause ?? error);
    if (!isTlsError(root)) return connectionError(address, root);
    const hint = 'Check "account". Behind a proxy that reads TLS, name its certificate in NODE_EXTRA_CA_CERTS.';
    return signInError(address, root, hint);
  }
  if (during === 'login') return signInError(address, messageAndCodeOnly(error));
  const { kind, ...details } = CLASSIFICATIONS[Number(nativeErrorCode(error))] ?? { kind: 'sql' };
  return new WarehouseError(kind, messageAndCodeOnly(error).message, details);
}

function messageAndCodeOnly(error: unknown): Error {
  return Object.assign(new Error(messageOf(error).replace(/\s*\n\s*/g, ' ')), { code: nativeErrorCode(error) });
}
