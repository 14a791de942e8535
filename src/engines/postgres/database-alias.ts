/**
 * Supports a pooler that offers a database under an alias, which the server behind it does not know. Specs, templates
 * and reports use the alias; only the SQL sent to the server has the real name.
 */
import type { Catalog, Relation, TableDescription } from '../../warehouse/index.js';
import { isCode, type SqlToken, tokenize, WarehouseError } from '../../warehouse/index.js';
import { postgresDialect } from './dialect.js';

const { quote, fold, syntax } = postgresDialect;

/** Replaces the alias where it starts a name of three parts or more. */
export function withRealDatabase(sql: string, alias: string, real: string): string {
  if (alias === real) return sql;
  const tokens = tokenize(sql, syntax);
  const code = tokens.filter(isCode);
  const isAlias = ({ kind, text }: SqlToken): boolean =>
    kind === 'word' ? fold(text) === alias : text === quote(alias);
  const isDot = (at: number): boolean => code[at]?.text === '.';
  const replaced = new Set(
    code.filter((token, at) => isAlias(token) && !isDot(at - 1) && isDot(at + 1) && isDot(at + 3)),
  );
  return tokens.map((token) => (replaced.has(token) ? quote(real) : token.text)).join('');
}

/** Wraps `catalog` to look up the alias as the session's own database, and to report the name that was requested. */
export function catalogUnderAlias(catalog: Catalog, alias: string): Catalog {
  const withoutAlias = <Place extends Omit<Relation, 'name'>>(place: Place): Place =>
    place.database === alias ? { ...place, database: undefined } : place;
  return {
    ...catalog,
    async describe(query, relations) {
      const tables = await catalog.describe(query, relations.map(withoutAlias));
      return tables.map((table, at) => inDatabase(table, relations[at]?.database ?? alias));
    },
    async list(query, within) {
      const database = within.database ?? alias;
      return (await catalog.list(query, withoutAlias(within))).map((table) => ({
        ...table,
        relation: { ...table.relation, database },
        ...(table.partitionOf && { partitionOf: { ...table.partitionOf, database } }),
      }));
    },
  };
}

function inDatabase(table: TableDescription, database: string): TableDescription {
  if (!table || table instanceof WarehouseError) return table;
  return {
    ...table,
    relation: { ...table.relation, database },
    foreignKeys: table.foreignKeys.map((key) => ({ ...key, parent: { ...key.parent, database } })),
  };
}
