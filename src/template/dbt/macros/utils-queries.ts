/** The macros of dbt-utils that query the warehouse while a template is rendered, such as `get_column_values`. */

import { DqError } from '../../../support/index.js';
import { isTruthy, REQUIRED, Tuple, toText, type Value } from '../../jinja/index.js';
import type { AgateTable } from '../agate-table.js';
import { type BuiltinMacros, type MacroCall, macro, toSql } from '../environment.js';
import { asStoredRelation, RelationObject, toOptionalText } from '../relation.js';

function runQuery({ environment, call }: MacroCall, sql: Value): Promise<AgateTable> {
  return environment.session.table(toText(sql), call);
}

/** A relation that names only a database: the given one, or else the target's. */
function databaseOf({ environment }: MacroCall, database: Value): RelationObject {
  const written = toOptionalText(database) ?? environment.host.target?.database?.toString();
  return environment.relation({ relation: { database: written, name: '' } });
}

const PATTERNS = { schema_pattern: REQUIRED, table_pattern: REQUIRED, exclude: '', database: null } as const;
const PREFIXES = { schema: REQUIRED, prefix: REQUIRED, exclude: '', database: null } as const;

/**
 * SQL for the catalog's list of tables in `givenDatabase`. On an engine that has one list for each schema, it is the
 * union of the lists of the schemas that match, as in dbt-utils.
 */
async function tablesView(using: MacroCall, givenDatabase: Value, schemaPattern: string): Promise<string> {
  const { text, functions } = using.dialect;
  const { informationSchema, tablesOfSchema } = functions;
  const database = databaseOf(using, givenDatabase).stored().database ?? '';
  if (!tablesOfSchema) return informationSchema('tables', database);
  if (!schemaPattern.includes('%')) return tablesOfSchema(database, schemaPattern);
  const matching = `lower(schema_name) like lower(${text(schemaPattern)})`;
  const { rows } = await runQuery(
    using,
    `select schema_name from ${informationSchema('schemata', database)} where ${matching}`,
  );
  const lists = rows.map(
    ({ values }) =>
      `select table_schema, table_name, table_type from ${tablesOfSchema(database, toText(values[0] ?? ''))}`,
  );
  return `(${lists.join(' union all ') || "select '' as table_schema, '' as table_name, '' as table_type limit 0"}) dq_tables`;
}

const tablesByPattern = macro(PATTERNS, async (args, using) => {
  const { quote, text } = using.dialect;
  const like = (column: string, pattern: Value): string => `lower(${column}) like lower(${text(toText(pattern))})`;
  return `select distinct table_schema as ${quote('table_schema')}, table_name as ${quote('table_name')},
  case when table_type = 'VIEW' then 'view' else 'table' end as ${quote('table_type')}
from ${await tablesView(using, args.database, toText(args.schema_pattern))}
where ${like('table_schema', args.schema_pattern)} and ${like('table_name', args.table_pattern)}
  and not ${like('table_name', args.exclude)}
order by 1, 2`;
});

/** Runs the SQL from the macro `finder`, and returns the tables that it lists as relations. */
async function findRelations(using: MacroCall, finder: string, args: Record<string, Value>): Promise<Value> {
  const { dialect } = using;
  const within = databaseOf(using, args.database ?? null);
  const found = await runQuery(using, await using.callMacro(finder, ...Object.values(args)));
  return found.rows.map(({ values }) => {
    const [schema = '', name = '', kind = ''] = values.map(toText);
    const exact = RelationObject.exact({ database: within.stored().database, schema, name }, dialect, kind);
    // A name that the engine would read differently without quotes keeps them, regardless of the project's policy.
    const plain = [schema, name].every((part) => /^\w+$/.test(part) && dialect.fold(part) === part);
    return plain ? exact.with({ quoting: within.state.quoting }) : exact;
  });
}

export const UTILS_QUERIES: BuiltinMacros = {
  get_column_values: macro(
    { table: REQUIRED, column: REQUIRED, order_by: 'count(*) desc', max_records: null, default: null, where: null },
    async (args, using) => {
      if (!using.environment.options.execute) return isTruthy(args.default) ? args.default : [];
      const relation = asStoredRelation(args.table, 'get_column_values');
      if (!(await using.environment.session.describe(relation, using.call))) {
        if (args.default !== null) return args.default;
        throw new DqError(`get_column_values() cannot read ${relation.toText()}, which does not exist.`, {
          code: 'table_not_found',
          hint: 'Build it first, or give a "default".',
        });
      }
      const clause = (keyword: string, sql: Value): string => (sql === null ? '' : ` ${keyword} ${toSql(sql)}`);
      const select = `select ${toSql(args.column)} as value from ${relation.toText()}${clause('where', args.where)}`;
      const rest =
        clause('group by', args.column) + clause('order by', args.order_by) + clause('limit', args.max_records);
      const values = (await runQuery(using, select + rest)).column(0);
      return values.length > 0 ? values : args.default;
    },
  ),
  get_single_value: macro({ query: REQUIRED, default: null }, async (args, using) => {
    const [value = args.default] = (await runQuery(using, args.query)).column(0);
    return value;
  }),
  get_query_results_as_dict: macro({ query: REQUIRED }, async (args, using) => {
    const table = await runQuery(using, args.query);
    return new Map(table.names.map((name, at) => [name, new Tuple(table.column(at))]));
  }),
  // dq's version is used even if dbt-utils is installed, since the package's SQL runs on neither DuckDB nor MySQL.
  get_tables_by_pattern_sql: { ...tablesByPattern, replacesInstalledDefault: true },
  get_tables_by_prefix_sql: macro(PREFIXES, ({ schema, prefix, exclude, database }, using) =>
    using.callMacro('dbt_utils.get_tables_by_pattern_sql', schema, `${toText(prefix)}%`, exclude, database),
  ),
  get_relations_by_pattern: macro(PATTERNS, (args, using) =>
    findRelations(using, 'dbt_utils.get_tables_by_pattern_sql', args),
  ),
  get_relations_by_prefix: macro(PREFIXES, (args, using) =>
    findRelations(using, 'dbt_utils.get_tables_by_prefix_sql', args),
  ),
};
