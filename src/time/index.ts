/**
 * Time handling for checks and ingestion presets. A column and its type go in, and SQL whose values are dates or
 * timestamps comes out. Where a value could be misread, it throws instead of guessing. It also does interval arithmetic.
 *
 * Start with read-time.ts.
 */
export type { TimeColumn, TimeValue } from './column.js';
export { addInterval, epochAfter, isCalendarStep, splitInterval } from './interval.js';
export { createCachedMeasure } from './measure.js';
export { readTime } from './read-time.js';
