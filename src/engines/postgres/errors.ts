import { messageOf } from '../../support/errors.js';
import { WarehouseError, type WarehouseErrorKind } from '../../warehouse/errors.js';
import { isTlsError, lineLost, refused, unreachable } from '../../warehouse/network.js';
import { readOnly } from '../../warehouse/only-queries.js';
import { DatabaseError } from './pg.js';
import type { PostgresSettings } from './settings.js';

const KINDS: Readonly<Record<string, WarehouseErrorKind>> = {
  '42P01': 'missing',
  '3F000': 'missing',
  '42501': 'denied',
};

/** A serialization failure, which is also how a standby reports a conflict with recovery, and a deadlock. */
const TRANSIENT = ['40001', '40P01'];

export function connectFault({ address }: PostgresSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  if (error instanceof DatabaseError) {
    // pgbouncer gives one code to all its errors.
    const passing =
      /^(53|57P0)/.test(error.code ?? '') ||
      (error.code?.startsWith('08') && !/authentication|no such|not allowed|unsupported|SSL/i.test(error.message));
    if (passing) return unreachable(address, error);
    return refused(address, error, error.code === '28P01' ? 'Check "user" and "password".' : error.hint);
  }
  if (isTlsError(error) || /SSL/.test(messageOf(error))) {
    return refused(address, error, 'Check "sslmode", "sslrootcert", "sslcert" and "sslkey".');
  }
  return /SASL/.test(messageOf(error)) ? refused(address, error) : unreachable(address, error);
}

export function statementFault({ address }: PostgresSettings, error: unknown): WarehouseError {
  if (error instanceof WarehouseError) return error;
  if (!(error instanceof DatabaseError)) return lineLost(address, error);
  const { code = '', message, hint } = error;
  if (error.severity === 'FATAL' || code.startsWith('57P0')) return lineLost(address, error);
  if (/cannot insert multiple commands/.test(message)) return readOnly('this holds several statements');
  // Cancelled by someone else counts as timed out: sending it again, whole or in parts, would defy them.
  const stopped = code === '57014' || code === '55P03';
  // 42P01 is also what a wrong alias gets.
  const kind = stopped ? 'timeout' : /FROM-clause/.test(message) ? 'sql' : (KINDS[code] ?? 'sql');
  return new WarehouseError(kind, message, { hint, cause: error, transient: TRANSIENT.includes(code) });
}
