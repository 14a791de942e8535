/** Translates the errors of `mysql2` and of the server into `WarehouseError`s, mostly by error number. */
import { messageOf } from '../../support/index.js';
import {
  connectionLostError,
  isTlsError,
  NO_PASSWORD_HINT,
  signInError,
  unreachableError,
  WarehouseError,
  type WarehouseErrorKind,
} from '../../warehouse/index.js';
import type { MysqlSettings } from './settings.js';

const NUMBERS_BY_KIND = {
  // An unknown database, and an unknown table.
  missing: [1049, 1146],
  // No privilege on a database, a table, a column, an operation, and a stored routine.
  denied: [1044, 1142, 1143, 1227, 1370],
  // MariaDB's time limit, MySQL's, a lock wait, and someone else's KILL QUERY, which dq must not undo by a retry.
  timeout: [1969, 3024, 1205, 1317],
} satisfies Partial<Record<WarehouseErrorKind, number[]>>;

/** The limit is reached for the server or for the user. */
const TOO_MANY_CONNECTIONS = [1040, 1203, 1226];
/** Too many connections, or a server that is shutting down or has ended the session. */
const UNAVAILABLE = [...TOO_MANY_CONNECTIONS, 1053, 1927, 4031];
/** A deadlock, and a table that was altered meanwhile. */
const TRANSIENT = [1213, 1412];
const ACCESS_DENIED = 1045;
const UNKNOWN_DATABASE = 1049;

/** The error of a server with no built-in MD5 or SHA1. It looks for a stored function, which is missing or denied. */
const MISSING_HASH = /(^FUNCTION |for routine ')\S*\.(md5|sha1?)( does not exist|')$/i;
const MISSING_HASH_HINT =
  "From 9.6 on, MySQL has MD5() and SHA1() only after INSTALL COMPONENT 'file://component_classic_hashing'. " +
  'dbt.hash and generate_surrogate_key call MD5(); a macro mysql__hash in the project can call SHA2() instead.';

/** The server's number for an error. The operating system's numbers are negative, and ignored. */
function errorNumberOf(error: unknown): number | undefined {
  return error instanceof Error && 'errno' in error && Number(error.errno) > 0 ? Number(error.errno) : undefined;
}

export function toMysqlConnectError({ address, password }: MysqlSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const number = errorNumberOf(error);
  if (number === undefined) {
    return isTlsError(error)
      ? signInError(address, error, 'Check "ssl_mode", "ssl_ca", "ssl_cert" and "ssl_key".')
      : unreachableError(address, error);
  }
  if (UNAVAILABLE.includes(number)) return unreachableError(address, error);
  const hint = !password
    ? NO_PASSWORD_HINT
    : 'Check "username" and "password", and whether the account requires TLS or a certificate.';
  return signInError(address, error, number === ACCESS_DENIED ? hint : undefined);
}

export function toMysqlQueryError({ address }: MysqlSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const number = errorNumberOf(error);
  if (number === undefined || UNAVAILABLE.includes(number)) return connectionLostError(address, error);
  if (MISSING_HASH.test(messageOf(error))) {
    return new WarehouseError('sql', messageOf(error), { cause: error, hint: MISSING_HASH_HINT });
  }
  const kind =
    (['missing', 'denied', 'timeout'] as const).find((name) => NUMBERS_BY_KIND[name].includes(number)) ?? 'sql';
  return new WarehouseError(kind, messageOf(error), { cause: error, transient: TRANSIENT.includes(number) });
}

export function isUnknownDatabase(error: unknown): boolean {
  return errorNumberOf(error) === UNKNOWN_DATABASE;
}

export function isTooManyConnections(failure: unknown): boolean {
  return failure instanceof WarehouseError && TOO_MANY_CONNECTIONS.includes(errorNumberOf(failure.cause) ?? 0);
}
