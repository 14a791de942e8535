/** The text check that keeps anything but a query away from a read-only connection. Drivers call it before sending. */
import { WarehouseError } from './errors.js';

const QUERY_WORDS = ['select', 'with', 'values', 'table', 'show', 'explain', 'describe', 'desc'];

/**
 * Throws unless the statement is a query. A read-only session is not enough, since it still allows statements that
 * change the session, lock tables or write files. `code` must start at the statement's first token.
 */
export function requireQuery(code: string): void {
  const word = /^[\s(]*([a-z]*)/i.exec(code)?.[1]?.toLowerCase() ?? '';
  if (QUERY_WORDS.includes(word)) return;
  throw readOnlyError(word ? `this statement starts with "${word}"` : 'this is not one');
}

/** The error for a refused statement. `reason` completes the sentence. */
export function readOnlyError(reason: string): WarehouseError {
  return new WarehouseError('sql', `Only a single read-only query may run here, and ${reason}.`);
}
