/** Translates the errors of the ClickHouse client and of the server into `WarehouseError`s, mostly by their name. */
import { ClickHouseError } from '@clickhouse/client';
import { messageOf, nativeErrorCode, redact } from '../../support/index.js';
import {
  connectionLostError,
  isTlsError,
  NO_PASSWORD_HINT,
  signInError,
  unreachableError,
  WarehouseError,
  type WarehouseErrorKind,
} from '../../warehouse/index.js';
import type { ClickhouseSettings } from './settings.js';

const KINDS = new Map<string, WarehouseErrorKind>([
  ['UNKNOWN_TABLE', 'missing'],
  ['UNKNOWN_DATABASE', 'missing'],
  ['ACCESS_DENIED', 'denied'],
  ['TIMEOUT_EXCEEDED', 'timeout'],
  ['TOO_SLOW', 'timeout'],
  // Someone else's KILL QUERY, which dq must not undo by a retry.
  ['QUERY_WAS_CANCELLED', 'timeout'],
  ['QUOTA_EXCEEDED', 'cost'],
  ['TOO_MANY_ROWS', 'cost'],
  ['TOO_MANY_BYTES', 'cost'],
  ['TOO_MANY_ROWS_OR_BYTES', 'cost'],
  ['INDEX_NOT_USED', 'cost'],
]);

/** A busy server, or one that could not reach another of its cluster. */
const TRANSIENT = [
  'TOO_MANY_SIMULTANEOUS_QUERIES',
  'NO_FREE_CONNECTION',
  'CANNOT_SCHEDULE_TASK',
  'SERVER_OVERLOADED',
  'ALL_CONNECTION_TRIES_FAILED',
  'NETWORK_ERROR',
  'SOCKET_TIMEOUT',
  'KEEPER_EXCEPTION',
];
const BAD_CREDENTIALS = ['AUTHENTICATION_FAILED', 'REQUIRED_PASSWORD', 'WRONG_PASSWORD', 'UNKNOWN_USER'];
const MAX_FOREIGN_REPLY = 200;

/** The server's name for an error, such as `UNKNOWN_TABLE`. */
export function errorNameOf(error: unknown): string | undefined {
  return error instanceof ClickHouseError ? error.type : undefined;
}

export function toClickhouseConnectError({ address, password }: ClickhouseSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const name = errorNameOf(error);
  if (isTlsError(error)) return signInError(address, error, 'Check "secure", "port", "ca_cert" and "client_cert".');
  if (name === undefined || TRANSIENT.includes(name)) return unreachableError(address, shorten(error));
  const hint = password ? 'Check "user" and "password".' : NO_PASSWORD_HINT;
  return signInError(address, new Error(serverMessageOf(error)), BAD_CREDENTIALS.includes(name) ? hint : undefined);
}

export function toClickhouseQueryError({ address }: ClickhouseSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const name = errorNameOf(error);
  if (name === undefined) return connectionLostError(address, shorten(error));
  const kind = BAD_CREDENTIALS.includes(name) ? 'login' : (KINDS.get(name) ?? 'sql');
  return new WarehouseError(kind, `${serverMessageOf(error)} (${name})`, {
    cause: error,
    transient: TRANSIENT.includes(name),
  });
}

/** Without the copy of the query, or of its plan, that the server appends. Names get double quotes, as on other engines. */
function serverMessageOf(error: unknown): string {
  const message = messageOf(error)
    .trim()
    .replace(/`([^`]*)`/g, '"$1"');
  const suggestion = /\. Maybe you meant.*$/s.exec(message)?.[0] ?? '';
  const short = message.replace(/[.:,]? (in scope|while executing '|while executing function) ?.*$/is, '');
  return short.endsWith(suggestion) ? short : short + suggestion;
}

/** An error that is neither the server's nor the network's is a proxy's reply, which may be a whole page. */
function shorten(error: unknown): unknown {
  if (nativeErrorCode(error)) return error;
  const reply = messageOf(error).replace(/\s+/g, ' ').trim();
  // A secret that is cut in two would not be masked.
  return new Error(redact(reply).slice(0, MAX_FOREIGN_REPLY) || 'the reply was an error with no text');
}
