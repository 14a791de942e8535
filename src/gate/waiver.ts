import type { Waiver } from '../project/model/check.js';
import type { CheckResult } from '../results/run-report.js';

/** Turns a failure into a warning through the waiver's last day, in UTC. After that it fails, and says why. */
export function applyWaiver(result: CheckResult, waiver: Waiver | undefined, now: Date): CheckResult {
  if (!waiver || result.status !== 'fail') return result;
  const holds = now.getTime() <= Date.parse(`${waiver.until}T23:59:59.999Z`);
  const { reason, until } = waiver;
  return { ...result, status: holds ? 'warn' : 'fail', waiver: { reason, until, expired: !holds } };
}
