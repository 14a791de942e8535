/** Time limits, connection errors and TLS helpers for the drivers of engines that are reached over a network. */
import { readFileSync } from 'node:fs';
import { messageOf, nativeErrorCode } from '../support/index.js';
import { WarehouseError } from './errors.js';

export const DEFAULT_CONNECT_SECONDS = 10;
/** How long a server gets to confirm a cancellation before its connection is dropped. */
export const CANCEL_GRACE_MS = 2000;
/** How long a server gets to confirm the end of a session. */
export const CLOSE_GRACE_MS = 500;
/** Keep-alive probes notice a dead peer, and stop a NAT from dropping the connection during a long query. */
export const KEEP_ALIVE_MS = 30_000;
/** The size of the batches in which a result is streamed. */
export const ROWS_PER_BATCH = 5000;

export const NO_PASSWORD_HINT =
  'The warehouse\'s "password" is missing or empty. If it reads a variable, such as DQ_PASSWORD, set that.';

/** Node's error codes in plain words. */
const NETWORK_CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'the connection was closed',
  ETIMEDOUT: 'the network timed out',
  EHOSTUNREACH: 'there is no route to the host',
  ENETUNREACH: 'there is no route to the network',
  ENOTFOUND: 'no host has that name',
  EAI_AGAIN: 'the host name could not be looked up',
  ENOENT: 'no server has a socket there',
};

function describeCause(error: unknown): string {
  return NETWORK_CAUSES[nativeErrorCode(error) ?? ''] ?? messageOf(error).replace(/\.$/, '');
}

/** The server could not be reached. This is transient, unless the host name does not exist. */
export function unreachableError(address: string, error: unknown): WarehouseError {
  return new WarehouseError('connection', `Cannot connect to ${address}: ${describeCause(error)}.`, {
    hint: 'Check the host and the port, and that the server is running and has a connection to spare.',
    transient: nativeErrorCode(error) !== 'ENOTFOUND',
    cause: error,
  });
}

/** The server refused the sign-in. This is never retried. */
export function signInError(address: string, error: unknown, hint?: string): WarehouseError {
  return new WarehouseError('login', `Cannot sign in to ${address}: ${describeCause(error)}.`, { hint, cause: error });
}

/** An open connection broke. This is transient. */
export function connectionLostError(address: string, error: unknown): WarehouseError {
  return new WarehouseError('connection', `Lost the connection to ${address}: ${describeCause(error)}.`, {
    transient: true,
    cause: error,
  });
}

/** Whether the TLS handshake was refused, by either side. Trying again would not help. */
export function isTlsError(error: unknown): boolean {
  return /CERT|SSL|TLS|CRL|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$|^EPROTO$/.test(nativeErrorCode(error) ?? '');
}

/** Reads a certificate or key file. The error names `setting`, and omits a `path` that looks like a pasted key. */
export function readPem(setting: string, path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const where = path.includes('-----') ? '' : ` (${path})`;
    const cause = nativeErrorCode(error) === 'ENOENT' ? 'it does not exist' : nativeErrorCode(error);
    throw new WarehouseError('login', `Cannot read the file that "${setting}" names${where}: ${cause}.`);
  }
}
