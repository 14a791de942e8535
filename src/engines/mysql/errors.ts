import { messageOf } from '../../support/errors.js';
import { WarehouseError, type WarehouseErrorKind } from '../../warehouse/errors.js';
import { isTlsError, lineLost, NO_PASSWORD, refused, unreachable } from '../../warehouse/network.js';
import type { MysqlSettings } from './settings.js';

const NUMBERS = {
  missing: [1049, 1146],
  denied: [1044, 1142, 1143, 1227, 1370],
  // MariaDB's limit, MySQL's, a lock wait, and a KILL QUERY by someone else, whom sending it again would defy.
  timeout: [1969, 3024, 1205, 1317],
} satisfies Partial<Record<WarehouseErrorKind, number[]>>;

/** Too many connections, in all or for the user. */
const CROWDED = [1040, 1203, 1226];
/** Those, and a server that is shutting down or has ended the session. */
const UNAVAILABLE = [...CROWDED, 1053, 1927, 4031];
/** A deadlock, and a table that was altered meanwhile. */
const TRANSIENT = [1213, 1412];
const ACCESS_DENIED = 1045;
const UNKNOWN_DATABASE = 1049;

/** A server without the built-in function looks for a stored one, which is missing or denied. */
const MISSING_HASH = /(^FUNCTION |for routine ')\S*\.(md5|sha1?)( does not exist|')$/i;
const MISSING_HASH_HINT =
  "From 9.6 on, MySQL has MD5() and SHA1() only after INSTALL COMPONENT 'file://component_classic_hashing'. " +
  'dbt.hash and generate_surrogate_key call MD5(); a macro mysql__hash in the project can call SHA2() instead.';

/** The server's own number for an error. Those of the system are negative. */
function numberOf(error: unknown): number | undefined {
  return error instanceof Error && 'errno' in error && Number(error.errno) > 0 ? Number(error.errno) : undefined;
}

export function connectFault({ address, password }: MysqlSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const number = numberOf(error);
  if (number === undefined) {
    return isTlsError(error)
      ? refused(address, error, 'Check "ssl_mode", "ssl_ca", "ssl_cert" and "ssl_key".')
      : unreachable(address, error);
  }
  if (UNAVAILABLE.includes(number)) return unreachable(address, error);
  const hint = !password
    ? NO_PASSWORD
    : 'Check "username" and "password", and whether the account requires TLS or a certificate.';
  return refused(address, error, number === ACCESS_DENIED ? hint : undefined);
}

export function statementFault({ address }: MysqlSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  const number = numberOf(error);
  if (number === undefined || UNAVAILABLE.includes(number)) return lineLost(address, error);
  if (MISSING_HASH.test(messageOf(error))) {
    return new WarehouseError('sql', messageOf(error), { cause: error, hint: MISSING_HASH_HINT });
  }
  const kind = (['missing', 'denied', 'timeout'] as const).find((name) => NUMBERS[name].includes(number)) ?? 'sql';
  return new WarehouseError(kind, messageOf(error), { cause: error, transient: TRANSIENT.includes(number) });
}

export function isUnknownDatabase(error: unknown): boolean {
  return numberOf(error) === UNKNOWN_DATABASE;
}

export function isCrowded(fault: unknown): boolean {
  return fault instanceof WarehouseError && CROWDED.includes(numberOf(fault.cause) ?? 0);
}
