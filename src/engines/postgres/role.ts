/** Resolves a profile's `role` to the name under which Postgres stores it. */
import type pg from 'pg';
import { postgresDialect } from './dialect.js';
import { sendStatements } from './send-statements.js';

/**
 * dbt writes the role after `set role` unchanged, so quotes are dropped and a bare name is folded to lower case. If no
 * role has the folded name, the name is used as written.
 */
export async function resolveRole(written: string, client: pg.Client): Promise<string> {
  const [, quote, quoted] = /^(["'])(.*)\1$/s.exec(written.trim()) ?? [];
  if (quote && quoted) return quoted.replaceAll(quote + quote, quote);
  const folded = postgresDialect.fold(written.trim());
  if (folded === written || folded === 'none') return folded;
  const lookUp = `select 1 from pg_catalog.pg_roles where rolname = ${postgresDialect.text(folded)}`;
  const [found] = await sendStatements(client, [lookUp]);
  return found?.rows.length ? folded : written;
}
