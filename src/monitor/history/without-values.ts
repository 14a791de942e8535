/** Removes warehouse data from a result before it is stored in the history or sent in an alert. */

import type { CheckResult } from '../../results/index.js';

/** The result without any field that may quote a value of a failing row. */
export function withoutValues(result: CheckResult): CheckResult {
  return {
    ...result,
    samples: undefined,
    sample_focus: undefined,
    sample_note: undefined,
    duplicate_rows: undefined,
    missing_keys: result.missing_keys && { ...result.missing_keys, commonest: [] },
    differences: result.differences && { ...result.differences, samples: [] },
    groups: undefined,
    series: undefined,
    why: undefined,
    why_note: undefined,
    off_by: undefined,
    extent: undefined,
    definition: undefined,
    sql: undefined,
    found: quotesSample(result) ? undefined : result.found,
    // A warehouse's error message may quote the value that caused the error.
    ...(result.status === 'error' && { message: undefined, hint: undefined }),
  };
}

/**
 * Whether `found` quotes a sampled value. A number counts only if its column is named too, or "1 failing row" would
 * seem to quote the id 1.
 */
function quotesSample({ found = '', samples = [], groups = [] }: CheckResult): boolean {
  return [...samples, ...groups.map(({ group }) => group)]
    .flatMap((record) => Object.entries(record))
    .some(([column, value]) =>
      typeof value === 'string'
        ? value !== '' && found.includes(value)
        : value !== null && found.includes(`${column} `) && found.includes(`${value}`),
    );
}
