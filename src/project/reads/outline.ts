/**
 * An outline is the SQL of a template with every branch kept. Placeholders stand for what the template computes, and
 * three marks enclose and separate the texts of which a render gives one.
 */
export type Outline = string;

/** A table that dq has traced: a `ref()`, a `source()`, `this` or the table under test. */
export const KNOWN_TABLE = '__dq_table__';
/** Anything else that a template computes. */
export const COMPUTED = '__dq_value__';

/** Control characters, which no dialect takes for part of a name. */
export const CHOICE_START = '\x01';
export const CHOICE_NEXT = '\x02';
export const CHOICE_END = '\x03';

export function oneOf(outlines: readonly Outline[]): Outline {
  const distinct = [...new Set(outlines)];
  return distinct.length > 1 ? CHOICE_START + distinct.join(CHOICE_NEXT) + CHOICE_END : (distinct[0] ?? '');
}

/** dq cannot list all that some SQL or template reads. The message continues "it …". */
export class UnknownReadsError extends Error {}
