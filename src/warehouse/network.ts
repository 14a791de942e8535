import { readFileSync } from 'node:fs';
import { codeOf, messageOf } from '../support/errors.js';
import { WarehouseError } from './errors.js';

export const DEFAULT_CONNECT_SECONDS = 10;
/** How long a server gets to confirm a cancellation before its line is dropped. */
export const CANCEL_GRACE_MS = 2000;
/** How long a server gets to see a session off. */
export const CLOSE_GRACE_MS = 500;
/** Keep-alive probes notice a dead peer, and stop a NAT from forgetting the line during a long query. */
export const KEEP_ALIVE_MS = 30_000;
export const ROWS_PER_BATCH = 5000;

export const NO_PASSWORD =
  'The warehouse\'s "password" is missing or empty. If it reads a variable, such as DQ_PASSWORD, set that.';

const CAUSES: Readonly<Record<string, string>> = {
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

function causeOf(error: unknown): string {
  return CAUSES[codeOf(error) ?? ''] ?? messageOf(error).replace(/\.$/, '');
}

export function unreachable(address: string, error: unknown): WarehouseError {
  return new WarehouseError('connection', `Cannot connect to ${address}: ${causeOf(error)}.`, {
    hint: 'Check the host and the port, and that the server is running and has a connection to spare.',
    transient: codeOf(error) !== 'ENOTFOUND',
    cause: error,
  });
}

export function refused(address: string, error: unknown, hint?: string): WarehouseError {
  return new WarehouseError('login', `Cannot sign in to ${address}: ${causeOf(error)}.`, { hint, cause: error });
}

export function lineLost(address: string, error: unknown): WarehouseError {
  return new WarehouseError('connection', `Lost the connection to ${address}: ${causeOf(error)}.`, {
    transient: true,
    cause: error,
  });
}

/** Whether the TLS handshake was refused, by either side. Trying again would not help. */
export function isTlsError(error: unknown): boolean {
  return /CERT|SSL|TLS|CRL|^UNABLE_TO_|^INVALID_(CA|PURPOSE)$|^EPROTO$/.test(codeOf(error) ?? '');
}

/** A certificate or key. `setting` names it in the error, as the "path" could be a key pasted in its place. */
export function readPem(setting: string, path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const where = path.includes('-----') ? '' : ` (${path})`;
    const cause = codeOf(error) === 'ENOENT' ? 'it does not exist' : codeOf(error);
    throw new WarehouseError('login', `Cannot read the file that "${setting}" names${where}: ${cause}.`);
  }
}
