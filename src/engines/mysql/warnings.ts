/**
 * Checks the warnings of a statement. MySQL often only warns where other engines fail, and returns a truncated or
 * guessed result.
 */
import { WarehouseError } from '../../warehouse/index.js';
import type { RawConnection } from './raw-connection.js';

/**
 * A truncated `group_concat`, a value over `max_allowed_packet` read as NULL, a regular expression that hit a limit, a
 * result stopped by a limit on rows examined or on recursion, and a truncated sort key.
 */
const INCOMPLETE_RESULT_CODES = ['1260', '1301', '1139', '1931', '4202'];

/** What happened to a value, by MySQL's and MariaDB's codes. */
const LOSSY_CONVERSIONS: readonly (readonly [codes: readonly string[], what: string])[] = [
  [['1292', '1366', '1918', '3156'], 'a value is not the number or the date that it was read as'],
  [['1264', '1441', '1916'], 'a value is out of the range of the type that it was converted to'],
  [['1300', '1977', '3854'], 'a value is not valid text in the character set that it was converted to'],
];

/** A zero date means "no date", so reading it as NULL loses nothing. */
const ZERO_DATE = "'0000-00-00";

/**
 * Reads the last statement's warnings, and throws if its result is incomplete. Otherwise returns what a lossy
 * conversion did, if there was one. A user's own SQL may intend that, so the caller decides whether it matters.
 */
export async function checkWarnings(raw: RawConnection): Promise<string | undefined> {
  const { rows } = await raw.query('show warnings');
  const incomplete = rows.find(([, code]) => INCOMPLETE_RESULT_CODES.includes(code ?? ''));
  if (incomplete) {
    // The connection is not reused: a following statement that reads no table would still see this warning.
    await raw.close();
    throw new WarehouseError('sql', `The server's answer is incomplete: ${incomplete[2]}`, {
      hint: 'Raise the limit under the warehouse\'s "settings", or on the server.',
    });
  }
  const raised = new Set(rows.filter(([, , message]) => !message?.includes(ZERO_DATE)).map(([, code]) => code));
  const lossy = LOSSY_CONVERSIONS.find(([codes]) => codes.some((code) => raised.has(code)));
  // MariaDB keeps the warnings until a statement reads a table, so this one clears them.
  if (lossy) await raw.query('select 1 from (select 1) dq_clear');
  return lossy?.[1];
}
