/** Makes the digests that the cache stores in place of SQL, settings and definitions. None is made from a secret. */
import { hash } from 'node:crypto';
import { redact } from '../support/index.js';
import { DoubtError, type WarehouseConfig } from '../warehouse/index.js';

/** 132 bits. */
const DIGEST_LENGTH = 22;

export function digestText(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, DIGEST_LENGTH);
}

/**
 * A digest of a JSON value, which may hold maps. It throws if a text in it holds a secret, which could be found by
 * trying. A password that is also the name of the database or the schema is masked instead.
 */
export function digestValue(value: unknown, { database, schema }: WarehouseConfig): string {
  const json = JSON.stringify(value, (_, part: unknown) => {
    if (part instanceof Map || part instanceof Set) return [...part];
    if (typeof part !== 'string') return part;
    const masked = redact(part);
    if (masked === part) return part;
    const rest = [database, schema].reduce((text: string, name) => (name ? text.replaceAll(name, ' ') : text), part);
    if (holdsSecret(rest)) throw new DoubtError('its SQL or its settings hold a secret');
    return masked;
  });
  return digestText(json);
}

/** Whether any text in a JSON value holds a secret. */
export function holdsSecret(value: unknown): boolean {
  if (typeof value === 'string') return redact(value) !== value;
  return typeof value === 'object' && value !== null && Object.values(value).some(holdsSecret);
}
