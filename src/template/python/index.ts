/**
 * The Python modules that dbt offers templates as `modules.datetime`, `modules.re`, `modules.pytz` and
 * `modules.itertools`, and the `Decimal` of query results. Template values go in and come out. Results are Python's,
 * except that the local time zone is always UTC; a regular expression runs under a time limit. Read datetime.ts or
 * re.ts first.
 */

export { Decimal } from './decimal.js';
export { ITERTOOLS, zip } from './itertools.js';
export { buildDateTimeFields, Moment } from './moment.js';
export { namedZone, UTC } from './zone.js';
