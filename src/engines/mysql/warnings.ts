/** MySQL answers with a warning where other engines stop with an error. These are the warnings that matter. */
import { WarehouseError } from '../../warehouse/errors.js';
import type { RawConnection } from './raw-connection.js';

/**
 * A cut `group_concat`, a value over `max_allowed_packet` read as NULL, a regular expression that gave up, a result
 * stopped by a limit on rows examined or on recursion, and a cut sort key.
 */
const INCOMPLETE = ['1260', '1301', '1139', '1931', '4202'];

/** What happened to a value, by MySQL's and MariaDB's codes. */
const LOSSY_CONVERSIONS: readonly (readonly [codes: readonly string[], what: string])[] = [
  [['1292', '1366', '1918'], 'a value is not the number or the date that it was read as'],
  [['1264', '1441', '1916'], 'a value is out of the range of the type that it was converted to'],
  [['1300', '1977', '3854'], 'a value is not valid text in the character set that it was converted to'],
];

/** A zero date stands for "no date", so reading it as NULL loses nothing. */
const ZERO_DATE = "'0000-00-00";

/**
 * Reads the last statement's warnings. Throws if its answer was cut short. Otherwise it says what was lost in
 * converting a value, if anything: a user's own SQL may intend that, so it is for the caller to judge.
 */
export async function reviewWarnings(line: RawConnection): Promise<string | undefined> {
  const { rows } = await line.query('show warnings');
  const incomplete = rows.find(([, code]) => INCOMPLETE.includes(code ?? ''));
  if (incomplete) {
    // The warning would outlive a following statement that reads no table.
    await line.close();
    throw new WarehouseError('sql', `The server's answer is incomplete: ${incomplete[2]}`, {
      hint: 'Raise the limit under the warehouse\'s "settings", or on the server.',
    });
  }
  const met = new Set(rows.filter(([, , message]) => !message?.includes(ZERO_DATE)).map(([, code]) => code));
  const lossy = LOSSY_CONVERSIONS.find(([codes]) => codes.some((code) => met.has(code)));
  // On MariaDB, warnings outlive a following statement unless it reads a table.
  if (lossy) await line.query('select 1 from (select 1) dq_clear');
  return lossy?.[1];
}
