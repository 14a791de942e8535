import { codeOf, messageOf } from '../../support/errors.js';
import { WarehouseError, type WarehouseErrorKind } from '../../warehouse/errors.js';
import { isTlsError, lineLost, refused, unreachable } from '../../warehouse/network.js';

interface SdkError {
  readonly name?: string;
  readonly cause?: unknown;
  readonly response?: { readonly status?: number };
  readonly isAxiosError?: boolean;
}

interface Meaning {
  readonly kind: WarehouseErrorKind;
  readonly transient?: boolean;
  readonly hint?: string;
}

const LOST: Meaning = { kind: 'connection', transient: true };
const NOT_FOUND: Meaning = {
  kind: 'missing',
  hint: 'Snowflake answers alike for a missing object and a missing grant. Quoted names must match in letter case.',
};

/** By Snowflake's error code, with no leading zeros. */
const MEANINGS: Readonly<Record<number, Meaning>> = {
  // Someone else cancelled it. That leaves a check unjudged, which is not the same as a run that dq was told to stop.
  604: { kind: 'connection', hint: 'The statement was cancelled in Snowflake, and not by dq.' },
  606: {
    kind: 'login',
    hint: 'Set "warehouse", or the check\'s "snowflake_warehouse", to one on which the role has USAGE.',
  },
  630: { kind: 'timeout' },
  2003: NOT_FOUND,
  2043: NOT_FOUND,
  3001: { kind: 'denied' },
  // The session has ended on the server, or the SDK has already heard so.
  390104: LOST,
  390111: LOST,
  390112: LOST,
  390114: LOST,
  407002: LOST,
};

export function isBusyStatus(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

/** The SDK's error is not kept as the cause: it can hold the request, and so a secret. */
export function faultOf(error: unknown, address: string, during: 'login' | 'statement'): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const { name, cause, response, isAxiosError } = error as SdkError;
  const interrupted = during === 'login' ? unreachable : lineLost;

  if (response?.status) {
    const answer = new Error(`it answered HTTP ${response.status}`);
    // A result's parts come from cloud storage, by addresses that expire.
    if (isBusyStatus(response.status) || name === 'LargeResultSetError') return interrupted(address, answer);
    return refused(address, answer, 'Check "account", and that its network policy admits this machine.');
  }
  if (name === 'NetworkError' || name === 'UnexpectedContentError' || isAxiosError || codeOf(cause)) {
    const root = bare(cause ?? error);
    if (!isTlsError(root)) return interrupted(address, root);
    const hint = 'Check "account". Behind a proxy that reads TLS, name its certificate in NODE_EXTRA_CA_CERTS.';
    return refused(address, root, hint);
  }
  if (during === 'login') return refused(address, bare(error));
  const { kind, ...details } = MEANINGS[Number(codeOf(error))] ?? { kind: 'sql' };
  return new WarehouseError(kind, bare(error).message, details);
}

function bare(error: unknown): Error {
  return Object.assign(new Error(messageOf(error).replace(/\s*\n\s*/g, ' ')), { code: codeOf(error) });
}
