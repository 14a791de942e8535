/** Applies a check's waiver, which turns its failure into a warning until a given date. */

import type { Waiver } from '../project/index.js';
import type { CheckResult } from '../results/index.js';

/** The waiver lasts through its final day, in UTC. After that the check fails, and the result says that it expired. */
export function applyWaiver(result: CheckResult, waiver: Waiver | undefined, now: Date): CheckResult {
  if (!waiver || result.status !== 'fail') return result;
  const isActive = now.getTime() <= Date.parse(`${waiver.until}T23:59:59.999Z`);
  const { reason, until } = waiver;
  return { ...result, status: isActive ? 'warn' : 'fail', waiver: { reason, until, expired: !isActive } };
}
