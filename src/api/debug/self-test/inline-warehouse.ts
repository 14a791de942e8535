/**
 * A warehouse whose tables are queries that read nothing. It describes them as the catalog would, so that the planner
 * takes its shortcuts, and puts them in a `with` clause before each statement, which the real driver then sends.
 */
import { select } from '../../../compile/index.js';
import type { Dialect, QueryHints, Relation, Rows, TableInfo, ValueKind, Warehouse } from '../../../warehouse/index.js';

export class InlineTables {
  /** Each table's name, by its query. */
  private readonly names = new Map<string, string>();
  private readonly comparedByBytes = new Set<string>();
  private readonly results = new Map<string, Promise<Rows>>();

  constructor(private readonly real: Warehouse) {}

  /** The relation that stands for a query. `comparesByBytes` says that no collation makes two of its texts equal. */
  add(label: string, query: string, comparesByBytes: boolean): Relation {
    const name = this.names.get(query) ?? `dq_${label}_${this.names.size + 1}`;
    this.names.set(query, name);
    if (comparesByBytes) this.comparedByBytes.add(name);
    return { name };
  }

  /** The statement as it is sent: with the tables that it names. */
  toStatement(sql: string): string {
    const tables = [...this.names].flatMap(([query, name]) => {
      const quoted = this.real.dialect.quote(name);
      return sql.includes(quoted) ? `${quoted} as (\n${query}\n)` : [];
    });
    if (tables.length === 0) return sql;
    const ownClause = /^with\s/i.exec(sql)?.[0];
    return `with ${tables.join(',\n')}${ownClause ? `,\n${sql.slice(ownClause.length)}` : `\n${sql}`}`;
  }

  /** The warehouse with these tables. `estimateRows` gives the size that the planner is told of. */
  toWarehouse(estimateRows: (relation: Relation) => number): Warehouse {
    const { real } = this;
    const describe = async (relation: Relation): Promise<TableInfo> => {
      const { columns } = await this.query(
        select({ columns: ['*'], from: real.dialect.quote(relation.name), limit: 0 }),
      );
      return {
        relation,
        kind: 'table',
        columns: columns.map(({ name, kind, type }) => ({
          name,
          kind,
          type: (real.dialect.resultsHaveTypes ? type : undefined) ?? typeNameOf(kind, real.dialect),
          neverNull: false,
          comparesByBytes: kind === 'text' && this.comparedByBytes.has(relation.name),
        })),
        enforcedKeys: [],
        foreignKeys: [],
        prunable: false,
        estimatedRows: estimateRows(relation),
      };
    };
    return {
      config: real.config,
      dialect: real.dialect,
      concurrency: real.concurrency,
      get queries(): number {
        return real.queries;
      },
      ready: () => real.ready(),
      query: (sql, hints) => this.query(sql, hints),
      stream: (sql, sink, hints) => real.stream(this.toStatement(sql), sink, hints),
      write: (sql, hints) => real.write(sql, hints),
      estimateBytes: (sql) => real.estimateBytes(this.toStatement(sql)),
      describe: (relations) => Promise.all(relations.map(describe)),
      list: async () => [],
      lastModified: async () => undefined,
      trackChanges: async () => undefined,
      caveats: () => [],
      close: () => real.close(),
    };
  }

  /** A statement that several plans have in common is sent once. */
  private query(sql: string, hints?: QueryHints): Promise<Rows> {
    const result = this.results.get(sql) ?? this.real.query(this.toStatement(sql), hints);
    this.results.set(sql, result);
    return result;
  }
}

/** A query reports only the kind of each column, so the name of its type is the dialect's usual one for that kind. */
function typeNameOf(kind: ValueKind, { functions: { types }, tuning }: Dialect): string {
  const names: Partial<Record<ValueKind, string>> = {
    // The planner takes its shortcuts for integers only if the name matches `plainIntegers`.
    integer: [types.bigint, 'bigint', 'BIGINT'].find((type) => tuning.plainIntegers.test(type)) ?? types.bigint,
    decimal: types.numeric,
    float: types.float,
    text: types.string,
    timestamp: types.timestamp,
  };
  return names[kind] ?? kind;
}
