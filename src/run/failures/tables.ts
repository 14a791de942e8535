import { dbtRowsSql } from '../../compile/failing-rows.js';
import { subquery } from '../../compile/sql.js';
import type { FailureCounts } from '../../plan/step.js';
import { DqError } from '../../support/errors.js';
import { relationSql } from '../../warehouse/dialect.js';
import { WarehouseError } from '../../warehouse/errors.js';
import type { Relation } from '../../warehouse/relation.js';
import type { Warehouse } from '../../warehouse/warehouse.js';
import { isClean } from '../evidence.js';

/** Whether the schema has the name that dbt gives those of stored failures. Postgres may have cut it at 63 bytes. */
export function isAuditSchema(schema = ''): boolean {
  const isCut = Buffer.byteLength(schema) === 63 && /_dbt_t\w{0,10}$/i.test(schema);
  return isCut || /dbt_test__audit$/i.test(schema);
}

/** Replaces each check's table of failing rows, as `dbt test --store-failures` does. A pass leaves an empty one. */
export class FailureTables {
  /** One write at a time in each warehouse: engines trip over two sessions making the same schema or table. */
  private readonly turns = new Map<string, Promise<unknown>>();
  private readonly schemas = new Set<string>();

  /** The names of the project's tables, in lower case. An `alias` and a `schema` must not aim a `drop` at one. */
  constructor(private readonly projectTables: ReadonlySet<string>) {}

  store(tally: FailureCounts, relation: Relation, warehouse: Warehouse): Promise<void> {
    const { name } = warehouse.config;
    const turn = (this.turns.get(name) ?? Promise.resolve()).then(() => this.replace(tally, relation, warehouse));
    this.turns.set(
      name,
      turn.catch(() => undefined),
    );
    return turn;
  }

  private async replace(tally: FailureCounts, relation: Relation, warehouse: Warehouse): Promise<void> {
    const { check } = tally;
    const { config, dialect, failureQuery: finding } = check;
    const table = relationSql(dialect, relation);
    if (this.projectTables.has(relation.name.toLowerCase()) && !isAuditSchema(relation.schema)) {
      throw new DqError(`${table} has the name of one of the project's own tables, and dq will not replace it.`, {
        code: 'would_overwrite_input',
        hint: 'Give the check another alias or schema.',
      });
    }
    const rows = dbtRowsSql(check, { isEmpty: isClean(tally), limit: config.limit });

    const [earlier] = await warehouse.describe([relation]);
    if (!earlier) await this.makeSchema(relation, warehouse);
    if (earlier) await warehouse.write(`drop ${earlier.kind === 'view' ? 'view' : 'table'} ${table}`);
    await createTable(table, finding.countQuery ?? rows, warehouse);
  }

  private async makeSchema({ database, schema }: Relation, warehouse: Warehouse): Promise<void> {
    const { dialect, config } = warehouse;
    if (schema === undefined) return;
    const name = [dialect.hasDatabases && database !== config.database ? database : undefined, schema]
      .flatMap((part) => (part ? dialect.quote(part) : []))
      .join('.');
    if (this.schemas.has(`${config.name} ${name}`)) return;
    this.schemas.add(`${config.name} ${name}`);
    await warehouse.write(`create schema if not exists ${name}`, { isolated: true }).catch((error: unknown) => {
      // A role may own the schema without being allowed to make one. If it is missing, making the table will say so.
      if (!(error instanceof WarehouseError && error.kind === 'denied')) throw error;
    });
  }
}

/** A mode that keeps more values may also change which rows the query selects, so their number is checked. */
async function createTable(table: string, query: string, warehouse: Warehouse): Promise<void> {
  const create = `create table ${table} as\n${query}`;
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
