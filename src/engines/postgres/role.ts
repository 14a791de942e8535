import type pg from 'pg';
import { postgresDialect } from './dialect.js';
import { exchange } from './exchange.js';

/**
 * The stored name of a profile's `role`. dbt writes it after `set role` as it stands, so quotes are dropped and a bare
 * name is folded to lower case. Where there is no such role, the name is taken as written.
 */
export async function resolveRole(written: string, client: pg.Client): Promise<string> {
  const [, quote, quoted] = /^(["'])(.*)\1$/s.exec(written.trim()) ?? [];
  if (quote && quoted) return quoted.replaceAll(quote + quote, quote);
  const folded = postgresDialect.fold(written.trim());
  if (folded === written || folded === 'none') return folded;
  const lookUp = `select 1 from pg_catalog.pg_roles where rolname = ${postgresDialect.text(folded)}`;
  const [found] = await exchange(client, [lookUp]);
  return found?.rows.length ? folded : written;
}
