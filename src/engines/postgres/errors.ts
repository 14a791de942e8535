/** Translates the errors of `pg` and of the server into `WarehouseError`s, mostly by SQLSTATE. */
import { messageOf } from '../../support/index.js';
import {
  connectionLostError,
  isTlsError,
  readOnlyError,
  signInError,
  unreachableError,
  WarehouseError,
  type WarehouseErrorKind,
} from '../../warehouse/index.js';
import { loadPg } from './pg.js';
import type { PostgresSettings } from './settings.js';

const KINDS_BY_SQLSTATE: Readonly<Record<string, WarehouseErrorKind>> = {
  '42P01': 'missing',
  '3F000': 'missing',
  '42501': 'denied',
};

/** A serialization failure, which is also how a standby reports a conflict with recovery, and a deadlock. */
const TRANSIENT_SQLSTATES = ['40001', '40P01'];

export function toPostgresConnectError({ address }: PostgresSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  if (error instanceof loadPg().DatabaseError) {
    // pgbouncer gives one code to all its errors.
    const isTemporary =
      /^(53|57P0)/.test(error.code ?? '') ||
      (error.code?.startsWith('08') && !/authentication|no such|not allowed|unsupported|SSL/i.test(error.message));
    if (isTemporary) return unreachableError(address, error);
    return signInError(address, error, error.code === '28P01' ? 'Check "user" and "password".' : error.hint);
  }
  if (isTlsError(error) || /SSL/.test(messageOf(error))) {
    return signInError(address, error, 'Check "sslmode", "sslrootcert", "sslcert" and "sslkey".');
  }
  return /SASL/.test(messageOf(error)) ? signInError(address, error) : unreachableError(address, error);
}

export function toPostgresQueryError({ address }: PostgresSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  if (!(error instanceof loadPg().DatabaseError)) return connectionLostError(address, error);
  const { code = '', message, hint } = error;
  if (error.severity === 'FATAL' || code.startsWith('57P0')) return connectionLostError(address, error);
  if (/cannot insert multiple commands/.test(message)) return readOnlyError('this holds several statements');
  const transient = TRANSIENT_SQLSTATES.includes(code);
  return new WarehouseError(errorKindOf(code, message), message, { hint, cause: error, transient });
}

function errorKindOf(sqlstate: string, message: string): WarehouseErrorKind {
  // A cancel by someone else counts as a timeout, so that dq does not send the statement again, whole or in parts.
  if (sqlstate === '57014' || sqlstate === '55P03') return 'timeout';
  // A wrong table alias has the same SQLSTATE as a missing table.
  if (/FROM-clause/.test(message)) return 'sql';
  return KINDS_BY_SQLSTATE[sqlstate] ?? 'sql';
}
