/**
 * The outline of a template: its SQL with every branch kept. `template-tracer.ts` builds one, and `sql-tables.ts` reads
 * it.
 */

/** SQL with placeholders for what the template computes, and markers around the alternatives of each branch. */
export type Outline = string;

/** A table that dq has traced: a `ref()`, a `source()`, `this` or the table under test. */
export const KNOWN_TABLE = '__dq_table__';
/** Anything else that a template computes. */
export const COMPUTED = '__dq_value__';

/** Control characters, so that no dialect reads them as part of a name. */
export const CHOICE_START = '\x01';
export const CHOICE_NEXT = '\x02';
export const CHOICE_END = '\x03';

/** An outline that renders to any one of these. */
export function alternativesOf(outlines: readonly Outline[]): Outline {
  const distinct = [...new Set(outlines)];
  return distinct.length > 1 ? CHOICE_START + distinct.join(CHOICE_NEXT) + CHOICE_END : (distinct[0] ?? '');
}

/** dq cannot list everything that some SQL or template reads. The message is worded to follow "it …". */
export class UnknownReadsError extends Error {}
