/** The benchmark's data, at any scale, and its copies in DuckDB and MariaDB. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DuckDBInstance } from '@duckdb/node-api';
import { runOnFile } from '../test/support/duckdb-sandbox.js';
import { runOnMysql } from '../test/support/mariadb-server.js';
import type { ServerAddress } from '../test/support/server.js';
import { SCRATCH } from './measure.js';

export const RETAIL_PROJECT = fileURLToPath(new URL('project', import.meta.url));
export const FAILING_PROJECT = fileURLToPath(new URL('failing', import.meta.url));
export const RETAIL_TABLES = ['customers', 'products', 'orders', 'order_items', 'events'];

/** The keys that the data allows. `orders.order_id` holds a planted copy. */
export const UNIQUE_KEYS: readonly (readonly [table: string, columns: string])[] = [
  ['customers', 'customer_id'],
  ['customers', 'email'],
  ['products', 'product_id'],
  ['products', 'sku'],
  ['order_items', 'order_id, line_number'],
  ['events', 'event_id'],
];

/** The numbers in the load scripts that follow the scale: a table's size, a key's range, and the spacing of faults. */
const SCALED_NUMBER = /(?<=generate_series\(1, |bigint\) \* \d+ % |order_id % (?=\d{6})|when i % (?=\d{6}))\d+/g;

/** The script that makes the data, with `scale` times the rows and about as many faults. */
export function loadScript(scale: number, { failing } = { failing: false }): string {
  const scaled = (count: string): number => Math.max(1, Math.round(Number(count) * scale));
  return [RETAIL_PROJECT, ...(failing ? [FAILING_PROJECT] : [])]
    .map((project) => readFileSync(join(project, 'load.sql'), 'utf8'))
    .join('')
    .replace(SCALED_NUMBER, (count) => String(scaled(count)))
    .replace(/when i = (\d+) then \d+/, (_, copy) => `when i = ${scaled(copy)} then ${scaled(copy) - 1}`);
}

/** A DuckDB file with all of the data, made on first use. */
export async function duckdbFile(scale: number): Promise<string> {
  const path = join(SCRATCH, `bench_${String(scale).replace(/\W/g, '_')}.duckdb`);
  if (!existsSync(path)) await runOnFile(path, loadScript(scale, { failing: true }));
  return path;
}

export interface DuckColumn {
  readonly table: string;
  readonly name: string;
  readonly type: string;
}

export async function readDuckdb(path: string, sql: string): Promise<unknown[][]> {
  const instance = await DuckDBInstance.create(path, { access_mode: 'READ_ONLY' });
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql)).getRows();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

export async function columnsOf(path: string): Promise<DuckColumn[]> {
  const rows = await readDuckdb(
    path,
    "select table_name, column_name, data_type from duckdb_columns() where schema_name = 'retail' order by 1, column_index",
  );
  return rows.map(([table, name, type]) => ({ table: String(table), name: String(name), type: String(type) }));
}

export async function columnsWithoutNull(path: string): Promise<DuckColumn[]> {
  const columns = (await columnsOf(path)).filter(({ table }) => RETAIL_TABLES.includes(table));
  const counts = columns.map(({ table, name }) => `(select count(*) from retail.${table} where ${name} is null)`);
  const [nulls = []] = await readDuckdb(path, `select ${counts.join(', ')}`);
  return columns.filter((_, at) => nulls[at] === 0n);
}

export function mysqlType({ type }: DuckColumn): string {
  return { VARCHAR: 'varchar(64)', TIMESTAMP: 'datetime(6)' }[type] ?? type;
}

/** Copies DuckDB's tables, so that MariaDB holds the very same rows. */
export async function portToMariadb(path: string, server: ServerAddress, dir: string): Promise<void> {
  const columns = await columnsOf(path);
  await runOnMysql(server, 'create database retail');
  for (const table of new Set(columns.map((column) => column.table))) {
    const own = columns.filter((column) => column.table === table);
    const file = join(dir, `${table}.tsv`);
    const values = own.map(({ name, type }) => (type === 'BOOLEAN' ? `cast(${name} as integer)` : name));
    await readDuckdb(
      path,
      `copy (select ${values} from retail.${table}) to '${file}' (delimiter '\t', header false, null '\\N', quote '')`,
    );
    await runOnMysql(
      server,
      `create table retail.${table} (${own.map((column) => `${column.name} ${mysqlType(column)}`)})`,
      'set unique_checks = 0, foreign_key_checks = 0',
      `load data infile '${file}' into table retail.${table}`,
      `analyze table retail.${table}`,
    );
  }
}
