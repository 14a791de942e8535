/**
 * Inspects the settings of a warehouse that can change a verdict: ANSI mode and the time zone. The API has no session
 * in which to set them, so a difference is an error or a notice.
 */
import type { Problem } from '../../support/index.js';
import { type RunQuery, WarehouseError } from '../../warehouse/index.js';
import type { DatabricksSettings } from './settings.js';

const ANSI_RISK = 'a bad cast or a division by zero gives NULL and a sum can wrap around, so bad rows can pass';

/** Returns notices, and throws if the warehouse is not fit to check data. */
export async function inspectEnvironment(query: RunQuery, settings: DatabricksSettings): Promise<Problem[]> {
  const { address, timezone, requiresAnsiMode, unappliedProperties } = settings;
  const zone = String((await query('select current_timezone()')).rows[0]?.[0]);
  const isAnsi = await raisesOnBadCast(query);
  if (!isAnsi && requiresAnsiMode) {
    throw new WarehouseError('login', `ANSI mode is off on ${address}: ${ANSI_RISK}.`, {
      hint: 'Have an admin set ANSI_MODE to true in the SQL configuration parameters, or accept this with "require_ansi_mode: false".',
    });
  }
  const isOtherZone = normalizeZone(zone) !== normalizeZone(timezone ?? 'UTC');
  if (isOtherZone && timezone) {
    throw new WarehouseError('login', `${address} is in the time zone ${zone}, and dq cannot set it to ${timezone}.`, {
      hint: `Write "timezone: ${zone}", or have an admin set TIMEZONE in the SQL configuration parameters.`,
    });
  }
  const notices = [
    !isAnsi && `ANSI mode is off on ${address}: ${ANSI_RISK}.`,
    isOtherZone && `${address} reads times without a zone as ${zone}, not UTC. Confirm that with "timezone: ${zone}".`,
    unappliedProperties.length > 0 &&
      `dq cannot apply these session_properties on ${address}: ${unappliedProperties.join(', ')}.`,
  ];
  return notices.flatMap((message) => (message ? { message } : []));
}

/** Tries the behaviour itself, since the setting has several names and defaults. */
async function raisesOnBadCast(query: RunQuery): Promise<boolean> {
  try {
    await query("select cast('dq expects this to fail in ANSI mode' as int)");
    return false;
  } catch (error) {
    if (error instanceof WarehouseError && error.message.includes('CAST_INVALID_INPUT')) return true;
    throw error;
  }
}

/** One name for each zone, so that `Etc/UTC` equals `UTC`. */
function normalizeZone(zone: string): string {
  if (/^(Z|[+-]00:00)$/.test(zone)) return 'UTC';
  try {
    return new Intl.DateTimeFormat('en', { timeZone: zone }).resolvedOptions().timeZone;
  } catch {
    return zone;
  }
}
