import { codeOf, messageOf } from '../../support/errors.js';
import { redact } from '../../support/secrets.js';
import { type FaultKind, WarehouseError } from '../fault.js';

interface Meaning {
  readonly kind: FaultKind;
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
  606: { kind: 'login', hint: 'Set "warehouse" to one on which the role has USAGE.' },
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

const CERTIFICATE_CODE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|ERR_TLS_/;

export function isBusyStatus(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}

/** `during` decides what an error is when nothing else does. The SDK's error is not kept: it can hold the request. */
export function faultOf(error: unknown, during: 'login' | 'sql'): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const { name, cause, response } = error as { name?: string; cause?: unknown; response?: { status?: number } };
  const fault = (message: string, { kind, ...details }: Meaning): WarehouseError =>
    new WarehouseError(kind, redact(message), details);

  if (response?.status) {
    const message = `Snowflake answered HTTP ${response.status}.`;
    // A result's parts come from cloud storage, by addresses that expire.
    if (isBusyStatus(response.status) || name === 'LargeResultSetError') return fault(message, LOST);
    return fault(message, { kind: 'login', hint: 'Check "account", and that the network policy admits this machine.' });
  }
  if (name === 'NetworkError' || codeOf(cause) || (error as { isAxiosError?: boolean }).isAxiosError) {
    const root = cause ?? error;
    const reason = messageOf(root) || codeOf(root);
    if (!CERTIFICATE_CODE.test(codeOf(root) ?? '')) return fault(`Cannot reach Snowflake: ${reason}.`, LOST);
    return fault(`Snowflake's certificate was refused: ${reason}.`, {
      kind: 'login',
      hint: 'Check "account". Behind a proxy that reads TLS, name its certificate in NODE_EXTRA_CA_CERTS.',
    });
  }
  const meaning = name === 'UnexpectedContentError' ? LOST : MEANINGS[Number(codeOf(error))];
  return fault(messageOf(error).replace(/\s*\n\s*/g, ' '), meaning ?? { kind: during });
}
