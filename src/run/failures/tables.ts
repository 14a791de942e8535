/** Writes failing rows to tables in the warehouse, for `--store-failures`. */
import { dbtRowsSql, subquery } from '../../compile/index.js';
import type { FailureCounts } from '../../plan/index.js';
import type { Check } from '../../project/index.js';
import { DqError } from '../../support/index.js';
import type { Relation, TableInfo, Warehouse } from '../../warehouse/index.js';
import { relationSql, WarehouseError } from '../../warehouse/index.js';
import { hasNoFailures } from '../samples.js';

/** The comment by which dq knows its own tables outside an audit schema. */
const OWN_TABLE_COMMENT = 'Failing rows stored by dq';

/** Whether the schema has the name that dbt gives those of stored failures. Postgres may have cut it at 63 bytes. */
export function isAuditSchema(schema = ''): boolean {
  const isCut = Buffer.byteLength(schema) === 63 && /_dbt_t\w{0,10}$/i.test(schema);
  return isCut || /dbt_test__audit$/i.test(schema);
}

/** Replaces each check's table of failing rows, as `dbt test --store-failures` does. A pass leaves an empty one. */
export class FailureTables {
  /** The latest write to each warehouse. Writes run in sequence, because two sessions creating one schema can fail. */
  private readonly lastWrites = new Map<string, Promise<unknown>>();
  /** The schemas that this run has already tried to create, each with its warehouse's name. */
  private readonly schemas = new Set<string>();

  /** `projectTables` are lower-case names. They keep a check's `alias` and `schema` from making dq drop a model. */
  constructor(private readonly projectTables: ReadonlySet<string>) {}

  store(counts: FailureCounts, relation: Relation, warehouse: Warehouse): Promise<void> {
    const { name } = warehouse.config;
    const write = (this.lastWrites.get(name) ?? Promise.resolve()).then(() =>
      this.replace(counts, relation, warehouse),
    );
    this.lastWrites.set(
      name,
      write.catch(() => undefined),
    );
    return write;
  }

  private async replace(counts: FailureCounts, relation: Relation, warehouse: Warehouse): Promise<void> {
    const { check } = counts;
    const { config, dialect, failureQuery } = check;
    const table = relationSql(dialect, relation);
    const isInAuditSchema = isAuditSchema(relation.schema);
    if (this.projectTables.has(relation.name.toLowerCase()) && !isInAuditSchema) {
      throw new DqError(`${table} has the name of one of the project's own tables, and dq will not replace it.`, {
        code: 'would_overwrite_input',
        hint: 'Give the check another alias or schema.',
      });
    }
    const rows = failureQuery.countQuery ?? dbtRowsSql(check, { isEmpty: hasNoFailures(counts), limit: config.limit });

    const [existing] = await warehouse.describe([relation]);
    if (existing && !isInAuditSchema && !(await holdsStoredFailures(existing, check.check, rows, warehouse))) {
      throw new DqError(
        `${table} exists, and dq cannot tell that it holds stored failures, so it will not replace it.`,
        {
          code: 'would_overwrite_input',
          hint: 'Give the check another alias or schema. If the table is not needed, drop it.',
        },
      );
    }
    if (existing) await warehouse.write(`drop ${existing.kind === 'view' ? 'view' : 'table'} ${table}`);
    else await this.createSchema(relation, warehouse);
    const create = isInAuditSchema
      ? `create table ${table} as\n${rows}`
      : dialect.storage.createWithComment(table, rows, dialect.text(OWN_TABLE_COMMENT));
    await createTable(create, table, rows, warehouse);
  }

  private async createSchema({ database, schema }: Relation, warehouse: Warehouse): Promise<void> {
    const { dialect, config } = warehouse;
    if (schema === undefined) return;
    const name = [dialect.hasDatabases && database !== config.database ? database : undefined, schema]
      .flatMap((part) => (part ? dialect.quote(part) : []))
      .join('.');
    if (this.schemas.has(`${config.name} ${name}`)) return;
    this.schemas.add(`${config.name} ${name}`);
    const sql = `create ${dialect.storage.schemaKeyword ?? 'schema'} if not exists ${name}`;
    const create = (): Promise<unknown> => warehouse.write(sql, { isolated: true });
    // When two targets or runs create it at the same moment, Postgres fails one of them despite `if not exists`.
    await create()
      .catch(create)
      .catch((error: unknown) => {
        // A role may own the schema without being allowed to create one. If it is missing, creating the table will say
        // so.
        if (!(error instanceof WarehouseError && error.kind === 'denied')) throw error;
      });
  }
}

/**
 * Whether the table has dq's comment, or is dbt's. dbt leaves no mark, so its table must have both the name that dbt
 * makes up for this test and the columns of the test's `rows`.
 */
async function holdsStoredFailures(
  table: TableInfo,
  check: Check,
  rows: string,
  warehouse: Warehouse,
): Promise<boolean> {
  const { dialect } = warehouse;
  const comments = await warehouse.query(dialect.storage.selectComment(table.relation, dialect));
  if (comments.rows.length === 1 && comments.rows[0]?.[0] === OWN_TABLE_COMMENT) return true;
  if (!isGeneratedName(table.relation.name, check)) return false;
  const { columns } = await warehouse.query(`select * from ${subquery(rows, 'dq_rows')} limit 0`);
  const [stored, selected] = [table.columns, columns].map((list) => list.map(({ name }) => name.toLowerCase()).join());
  return stored === selected;
}

/** dbt names a generic test after its type, its table and its arguments, and ends a long name with a hash. */
function isGeneratedName(name: string, { type, table, column = '' }: Check): boolean {
  const stem = `${type}_${table}_${column}`.replace(/\W+/g, '_');
  return new RegExp(`^(dbt_\\w+_)?(source_)?${stem}|_[\\da-f]{32}$`, 'i').test(name);
}

/**
 * Creates the table in the first of the dialect's lenient modes (such as a looser `sql_mode` on MySQL) that stores the
 * right number of rows, or else in the last. Such a mode accepts more values, but may also change which rows the query
 * selects.
 */
async function createTable(create: string, table: string, query: string, warehouse: Warehouse): Promise<void> {
  const modes = warehouse.dialect.storage.lenientModes ?? [];
  if (modes.length === 0) await warehouse.write(create);
  for (const mode of modes) {
    await warehouse.write(`${mode};\n${create}`);
    if (mode === modes.at(-1)) return;
    const counts = `select (select count(*) from ${table}), count(*) from ${subquery(query, 'dq_rows')}`;
    const [stored, selected] = (await warehouse.query(counts)).rows[0] ?? [];
    if (stored === selected) return;
    await warehouse.write(`drop table ${table}`);
  }
}
