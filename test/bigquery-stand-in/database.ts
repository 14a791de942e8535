/** The datasets and tables of one project, and queries over them: resolved, checked, priced and evaluated. */
import { bigqueryDialect } from '../../src/engines/bigquery/dialect.js';
import { columnsRead, Refusal, refuseSizedCasts, resultNames } from './rules.js';
import { codeOf, replaceTables } from './sql-text.js';
import { billedSize, schemaField } from './wire.js';
import type { ZetaSql } from './zetasql.js';

const { quote, text } = bigqueryDialect;
const MIB = 2 ** 20;

export interface Table {
  readonly dataset: string;
  readonly id: string;
  /** `field` is what the REST API says of the column. */
  columns: { name: string; type: object; typeSql?: string; field: object }[];
  rows: object[][];
  /** The query of a view. */
  view?: string;
  description?: string;
  primaryKey?: string[];
  requiredFilter?: string;
  /** Its bytes count this many times, so that a few rows can stand for a large table. */
  scale?: number;
  isDenied?: boolean;
  createdAt?: number;
  modifiedAt?: number;
  /** What `rowAccessPolicies.list` gives. They filter no rows here. */
  rowAccessPolicies?: object[] | 'denied';
  /** The account may see its metadata, and not its rows. */
  isUnreadable?: boolean;
  /** More fields of its REST resource. */
  resource?: object;
}

export class Database {
  user = 'dq@example.com';
  readonly datasets = new Set<string>();
  /** By `project.dataset.table`. */
  readonly tables = new Map<string, Table>();
  private catalog?: Promise<string>;
  private emptyCatalog?: Promise<string>;
  private readonly registered: Promise<string>[] = [];
  /** A query is analysed for its dry run, and again for its job. */
  private readonly analyses = new Map<string, Promise<object>>();

  constructor(
    readonly project: string,
    private readonly zetasql: ZetaSql,
  ) {}

  fullName(parts: readonly string[], defaultDataset?: string): string {
    return [...[this.project, defaultDataset].slice(0, 3 - parts.length), ...parts].join('.');
  }

  /** Call it after any change to a table. */
  changed(): void {
    this.catalog = undefined;
    this.analyses.clear();
  }

  async close(): Promise<void> {
    for (const id of this.registered) await this.zetasql.unregister(await id);
  }

  /** Checks a query as a dry run does, and returns its schema and its cost. */
  async prepare(sql: string, defaultDataset?: string) {
    refuseSizedCasts(codeOf(sql));
    const flat = this.flatten(sql, defaultDataset);
    const catalog = await this.catalogFor(flat);
    if (!this.analyses.has(flat)) this.analyses.set(flat, this.zetasql.analyze(flat, catalog).catch(toRefusal));
    const query = await this.analyses.get(flat);
    const names = resultNames(query.outputColumnList.map(({ name }) => name));
    const read = columnsRead(query, (name) => this.tables.get(name)?.requiredFilter);
    const bytes = /\blimit 0\s*$/i.test(sql) ? 0 : [...read].reduce((sum, entry) => sum + this.sizeOf(...entry), 0);
    return {
      fields: query.outputColumnList.map(({ column }, at) => schemaField(names[at], column.type)),
      types: query.outputColumnList.map(({ column }) => column.type),
      read,
      bytes,
      billed: bytes && Math.max(Math.ceil(bytes / MIB), 10 * read.size) * MIB,
    };
  }

  async evaluate(sql: string, defaultDataset?: string, timezone = 'UTC') {
    const flat = this.flatten(sql, defaultDataset);
    return this.zetasql.evaluate(flat, await this.catalogFor(flat), timezone).catch(toRefusal);
  }

  private sizeOf(name: string, columnNames: ReadonlySet<string>): number {
    const { columns, rows, scale = 1 } = this.tables.get(name);
    const isRead = columns.map((column) => columnNames.has(column.name));
    return (
      scale *
      rows.reduce((sum, row) => row.reduce((size, cell, at) => size + (isRead[at] ? billedSize(cell) : 0), sum), 0)
    );
  }

  /** The evaluator has rows only for tables with a name of one part, and no views. */
  private flatten(sql: string, defaultDataset?: string): string {
    return replaceTables(sql.replace(/\bsession_user\(\)/gi, text(this.user)), (parts) => {
      if (parts.at(-2) === 'INFORMATION_SCHEMA') return this.informationSchema(parts.at(-1), parts.at(-3));
      const name = this.fullName(parts, defaultDataset);
      const table = this.tables.get(name);
      if (table?.isDenied || table?.isUnreadable) throw deniedTable(name);
      return table && (table.view ? `(${this.flatten(table.view, table.dataset)}\n)` : quote(name));
    });
  }

  private informationSchema(view: string, dataset: string): string | undefined {
    const tables = [...this.tables.values()].filter((table) => table.dataset === dataset);
    if (view !== 'SCHEMATA' && !this.datasets.has(dataset)) throw missingDataset(this.project, dataset);
    const [columns, rows] =
      {
        SCHEMATA: [['catalog_name', 'schema_name'], [...this.datasets].map((name) => [this.project, name])],
        TABLES: [
          ['table_catalog', 'table_schema', 'table_name', 'table_type'],
          tables.map(({ id, view }) => [this.project, dataset, id, view ? 'VIEW' : 'BASE TABLE']),
        ],
        TABLE_OPTIONS: [
          ['table_name', 'option_name', 'option_value'],
          tables.flatMap(({ id, description }) => (description ? [[id, 'description', `"${description}"`]] : [])),
        ],
      }[view] ?? [];
    const type = `struct<${columns?.map((name) => `${name} string`)}>`;
    return rows && `(select * from unnest(array<${type}>[${rows.map((row) => `(${row.map(text)})`)}]))`;
  }

  /** Registering sends every row, so a query of no table does without. */
  private catalogFor(flat: string): Promise<string> {
    const register = (tables) => this.registered[this.registered.push(this.zetasql.register(tables)) - 1];
    if (!flat.includes(`\`${this.project}.`)) {
      this.emptyCatalog ??= register([]);
      return this.emptyCatalog;
    }
    this.catalog ??= register(
      [...this.tables].filter(([, { view }]) => !view).map(([name, table]) => ({ ...table, name })),
    );
    return this.catalog;
  }
}

export function missingTable(name: string): Refusal {
  return new Refusal(`Not found: Table ${name.replace('.', ':')} was not found in location US`, 'notFound');
}

export function missingDataset(project: string, dataset: string): Refusal {
  return new Refusal(`Not found: Dataset ${project}:${dataset} was not found in location US`, 'notFound');
}

export function deniedTable(name: string): Refusal {
  const message = `Access Denied: Table ${name.replace('.', ':')}: User does not have permission to query table ${name}.`;
  return new Refusal(message, 'accessDenied');
}

function toRefusal(error): never {
  const message = error.details ?? error.message;
  const [, table] = /^Table not found: ([^\s;]+)/.exec(message) ?? [];
  throw table ? missingTable(table.replaceAll('`', '')) : new Refusal(message);
}
