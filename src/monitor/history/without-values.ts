import type { CheckResult } from '../../results/run-report.js';

/** A result as it may outlive the run or leave the machine: with no value of a bad row, wherever one may be quoted. */
export function withoutValues(result: CheckResult): CheckResult {
  return {
    ...result,
    samples: undefined,
    sample_focus: undefined,
    sample_note: undefined,
    groups: undefined,
    off_by: undefined,
    extent: undefined,
    definition: undefined,
    sql: undefined,
    found: quotesSample(result) ? undefined : result.found,
    // A warehouse's error message may quote the value that it choked on.
    ...(result.status === 'error' && { message: undefined, hint: undefined }),
  };
}

/** A number counts only next to its column's name, or "1 failing row" would be taken to quote the id 1. */
function quotesSample({ found = '', samples = [], groups = [] }: CheckResult): boolean {
  return [...samples, ...groups.map(({ group }) => group)]
    .flatMap((record) => Object.entries(record))
    .some(([column, value]) =>
      typeof value === 'string'
        ? value !== '' && found.includes(value)
        : value !== null && found.includes(`${column} `) && found.includes(`${value}`),
    );
}
