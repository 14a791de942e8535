import { DqError } from '../../../support/errors.js';
import { REQUIRED } from '../../jinja/native.js';
import { isTruthy, Tuple, toText, type Value } from '../../jinja/values.js';
import { type BuiltinMacros, type MacroCall, macro, sqlOf } from '../environment.js';
import { asStoredRelation, optionalText, RelationObject } from '../relation.js';
import { Table } from '../table.js';

async function query({ environment, call }: MacroCall, sql: Value): Promise<Table> {
  return Table.of(await environment.session.run(toText(sql), call));
}

/** SQL's `ilike`. Each stretch between two `%` is taken where it first fits, so no pattern can run away. */
function isLike(name: string, pattern: Value): boolean {
  const stretches = [''];
  for (const [token] of toText(pattern).matchAll(/\\?./gsu)) {
    if (token === '%') stretches.push('');
    else
      stretches.push(
        stretches.pop() + (token === '_' ? '.' : `\\u{${[...token].at(-1)?.codePointAt(0)?.toString(16)}}`),
      );
  }
  let rest = name;
  return stretches.every((stretch, at) => {
    const found = new RegExp(`${at === 0 ? '^' : ''}${stretch}${at === stretches.length - 1 ? '$' : ''}`, 'isu').exec(
      rest,
    );
    if (found) rest = rest.slice(found.index + found[0].length);
    return found !== null;
  });
}

async function relationsLike(
  using: MacroCall,
  schema: Value,
  name: Value,
  exclude: Value,
  database: Value,
): Promise<Value> {
  const { environment, dialect, call } = using;
  const written = optionalText(database) ?? environment.host.target?.database?.toString();
  const within = environment.relation({ relation: { database: written, name: '' } }).stored();
  const tables = await environment.session.list({ database: within.database }, call);
  return tables
    .filter(
      ({ relation }) =>
        isLike(relation.schema ?? '', schema) && isLike(relation.name, name) && !isLike(relation.name, exclude),
    )
    .map(({ relation, kind }) => {
      // A name that the engine would not fold to itself keeps its quotes, whatever the project's policy.
      const plain = [relation.schema ?? '', relation.name].every(
        (part) => /^\w+$/.test(part) && dialect.fold(part) === part,
      );
      const exact = RelationObject.exact(relation, dialect, kind);
      return plain ? exact.with({ quoting: environment.relation({ relation }).state.quoting }) : exact;
    });
}

/** The macros of dbt-utils that ask the warehouse. */
export const UTILS_QUERIES: BuiltinMacros = {
  get_column_values: macro(
    { table: REQUIRED, column: REQUIRED, order_by: 'count(*) desc', max_records: null, default: null, where: null },
    async (args, using) => {
      if (!using.environment.options.execute) return isTruthy(args.default) ? args.default : [];
      const relation = asStoredRelation(args.table, 'get_column_values');
      if (!(await using.environment.session.describe(relation, using.call))) {
        if (args.default !== null) return args.default;
        throw new DqError(`get_column_values() cannot read ${relation.toText()}, which does not exist.`, {
          hint: 'Build it first, or give a "default".',
        });
      }
      const clause = (keyword: string, sql: Value): string => (sql === null ? '' : ` ${keyword} ${sqlOf(sql)}`);
      const select = `select ${sqlOf(args.column)} as value from ${relation.toText()}${clause('where', args.where)}`;
      const rest =
        clause('group by', args.column) + clause('order by', args.order_by) + clause('limit', args.max_records);
      const values = (await query(using, select + rest)).column(0);
      return values.length > 0 ? values : args.default;
    },
  ),
  get_single_value: macro({ query: REQUIRED, default: null }, async (args, using) => {
    const [value = args.default] = (await query(using, args.query)).column(0);
    return value;
  }),
  get_query_results_as_dict: macro({ query: REQUIRED }, async (args, using) => {
    const table = await query(using, args.query);
    return new Map(table.names.map((name, at) => [name, new Tuple(table.column(at))]));
  }),
  get_relations_by_pattern: macro(
    { schema_pattern: REQUIRED, table_pattern: REQUIRED, exclude: '', database: null },
    (args, using) => relationsLike(using, args.schema_pattern, args.table_pattern, args.exclude, args.database),
  ),
  get_relations_by_prefix: macro({ schema: REQUIRED, prefix: REQUIRED, exclude: '', database: null }, (args, using) =>
    relationsLike(using, args.schema, `${toText(args.prefix)}%`, args.exclude, args.database),
  ),
};
