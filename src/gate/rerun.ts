import type { CheckName, RunReport } from '../run/results.js';
import { type CheckIdentity, candidatesOf } from './matching.js';

export interface Rerun<Check> {
  readonly checks: readonly Check[];
  /** Did not pass, and match no check: an empty `checks` does not mean that all is well unless this is empty too. */
  readonly unmatched: readonly CheckName[];
}

/** The checks that did not pass in `earlier`. If that run ended badly with no check to blame, all of them. */
export function checksToRerun<Check extends CheckIdentity>(earlier: RunReport, checks: readonly Check[]): Rerun<Check> {
  const notPassed = [...candidatesOf(earlier.results, checks)].filter(([result]) => result.status !== 'pass');
  if (notPassed.length === 0 && earlier.exit_code !== 0) return { checks, unmatched: [] };
  const wanted = new Set(notPassed.flatMap(([, matches]) => matches));
  return {
    checks: checks.filter((check) => wanted.has(check)),
    unmatched: notPassed.flatMap(([{ name, warehouse }, matches]) => (matches.length > 0 ? [] : [{ name, warehouse }])),
  };
}
