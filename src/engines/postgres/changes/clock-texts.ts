/**
 * Finds the string literals that Postgres may read as the current time, such as `'now'` and `'today 10:00'`. A literal
 * takes its type from its place, so each one is judged by its text alone.
 */
import { DoubtError, type SqlToken } from '../../../warehouse/index.js';

const CLOCK_WORD = /(?<![a-z])(now|today|tomorrow|yesterday)(?![a-z])/i;
/** It has no bracket, so it is no array, range or row that could hold a time. */
const SINGLE_VALUE = /^'[^[{(]*'$/;
/** Between them they accept each text that any date or time does. */
const TIME_TYPES = ['timestamptz', 'timetz'];

/** Throws if a literal may read the clock. A text such as `'pay_now'` does not, since no time accepts it. */
export async function requireNoClockText(
  tokens: readonly SqlToken[],
  isValid: (sql: string) => Promise<boolean>,
): Promise<void> {
  const mayBeTime = async ({ text }: SqlToken, at: number): Promise<boolean> => {
    // A word may be spelled in two parts, on two lines.
    if (tokens[at + 1]?.kind === 'string') return true;
    if (!mayHoldClockWord(text)) return false;
    if (!SINGLE_VALUE.test(text)) return true;
    return (await Promise.all(TIME_TYPES.map((type) => isValid(`select ${text}::pg_catalog.${type}`)))).includes(true);
  };
  const found = await Promise.all(tokens.flatMap((token, at) => (token.kind === 'string' ? mayBeTime(token, at) : [])));
  if (found.includes(true)) throw new DoubtError("it has a text such as 'now' or 'today', which may read the clock");
}

/** A word may be spelled with escapes. */
function mayHoldClockWord(literal: string): boolean {
  const hasEscapes = /^e/i.test(literal);
  const text = hasEscapes ? literal.slice(1) : literal;
  if (hasEscapes && /\\[xuU0-7]|[\n\r]/.test(text.replaceAll('\\\\', ''))) return true;
  return [text, text.replace(/\\[bfnrt]/g, ' '), text.replace(/[\\"]/g, '')].some((form) => CLOCK_WORD.test(form));
}
