import { WarehouseError } from './errors.js';

const QUERY_WORDS = ['select', 'with', 'values', 'table', 'show', 'explain', 'describe', 'desc'];

/**
 * Refuses what is not a query. A read-only session still allows statements that change the session, lock tables or
 * write files. `code` starts at the statement's first token.
 */
export function requireQuery(code: string): void {
  const word = /^[\s(]*([a-z]*)/i.exec(code)?.[1]?.toLowerCase() ?? '';
  if (QUERY_WORDS.includes(word)) return;
  throw readOnly(word ? `this statement starts with "${word}"` : 'this is not one');
}

export function readOnly(reason: string): WarehouseError {
  return new WarehouseError('sql', `Only a single read-only query may run here, and ${reason}.`);
}
