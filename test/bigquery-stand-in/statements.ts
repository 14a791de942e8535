/** The few statements that write, which ZetaSQL's evaluator lacks: create, drop, insert, update and delete. */
import { type Database, missingDataset, missingTable, type Table } from './database.js';
import { Refusal } from './rules.js';
import { PATH, partsOf, splitAt, takeBrackets, unquoted } from './sql-text.js';
import { schemaField } from './wire.js';

const STATEMENT = new RegExp(
  `^(create|drop|insert|update|delete|truncate)( or replace)?\\s+(schema|table|view|into|from)\\s+(if (?:not )?exists\\s+)?(${PATH})\\s*(.*)$`,
  'is',
);
const COLUMN = new RegExp(`^(${PATH})\\s+(.*?)((?:\\s+(?:not null|null|primary key|not enforced|unique))*)$`, 'is');
const SIZE = /\((\d+)(?:, ?(\d+))?\)/g;

let lastTime = 0;

export async function runWrite(database: Database, sql: string, defaultDataset?: string): Promise<void> {
  const [, verb, orReplace, noun, isOptional, path, rest] =
    STATEMENT.exec(sql.replace(/^update /i, 'update table ')) ?? [];
  if (!verb) throw new Refusal(`The stand-in cannot run this statement: ${sql.slice(0, 60)}`);
  const action = `${verb} ${noun}`.toLowerCase();
  if (action.endsWith('schema')) return changeDataset(database, action, partsOf(path).at(-1), isOptional);
  const name = database.fullName(partsOf(path), defaultDataset);
  const [, dataset, id] = name.split('.');
  const existing = database.tables.get(name);
  // Two statements here can fall in one millisecond, as two jobs on one table cannot.
  lastTime = Math.max(Date.now(), lastTime + 1);
  const context = { database, defaultDataset };
  if (action.startsWith('create')) {
    if (!database.datasets.has(dataset)) throw missingDataset(database.project, dataset);
    if (existing && isOptional) return;
    if (existing && !orReplace) throw new Refusal(`Already Exists: Table ${name}`, 'duplicate');
    database.tables.set(name, { dataset, id, createdAt: lastTime, ...(await define(context, action, rest)) });
  } else if (!existing) {
    if (!isOptional) throw missingTable(name);
  } else if (action.startsWith('drop')) database.tables.delete(name);
  else if (action === 'insert into') existing.rows = existing.rows.concat(await newRows(context, existing, rest));
  else if (action === 'update table') {
    const [, column, value, condition] = /^set (\w+) = (.*) where (.*)$/is.exec(rest);
    const updated = `select * replace (if(${condition}, ${value}, ${column}) as ${column}) from ${path}`;
    existing.rows = (await database.evaluate(updated, defaultDataset)).rows;
  } else {
    const kept = `select * from ${path} where (${rest.replace(/^where\b/i, '') || 'true'}) is not true`;
    existing.rows = (await database.evaluate(kept, defaultDataset)).rows;
  }
  if (database.tables.has(name)) database.tables.get(name).modifiedAt = lastTime;
  database.changed();
}

function changeDataset(database: Database, action: string, dataset: string, isOptional): void {
  if (action === 'drop schema') {
    database.datasets.delete(dataset);
    for (const [name, table] of database.tables) if (table.dataset === dataset) database.tables.delete(name);
    database.changed();
  } else if (database.datasets.has(dataset) && !isOptional) {
    throw new Refusal(`Already Exists: Dataset ${database.project}:${dataset}`, 'duplicate');
  } else database.datasets.add(dataset);
}

async function define({ database, defaultDataset }, action: string, definition: string) {
  const [list, afterList] = definition.startsWith('(') ? takeBrackets(definition) : [undefined, definition];
  const [, options, query] = /^((?:'(?:[^'\\]|\\.)*'|[^'])*?)(?:\bas\b(.*))?$/is.exec(afterList);
  const partitionColumn = /partition by (?:\w+\()?`?(\w+)/i.exec(options)?.[1];
  const traits = {
    description: /description ?= ?'((?:[^'\\]|\\.)*)'/i.exec(options)?.[1],
    requiredFilter: /require_partition_filter ?= ?true/i.test(options) ? partitionColumn : undefined,
  };
  if (query === undefined) return { ...traits, rows: [], ...(await defineColumns(database, list)) };
  const { fields, types } = await database.prepare(query, defaultDataset);
  const columns = fields.map((field, at) => ({ name: field.name, type: types[at], field }));
  if (action === 'create view') return { ...traits, columns, rows: [], view: query };
  return { ...traits, columns, rows: (await database.evaluate(query, defaultDataset)).rows };
}

async function defineColumns(database: Database, list: string): Promise<Pick<Table, 'columns' | 'primaryKey'>> {
  const items = splitAt(',', list, ['(<', ')>']);
  const declared = items
    .filter((item) => !/^(primary key|foreign key|unique|constraint)\b/i.test(item))
    .map((item) => COLUMN.exec(item))
    .map(([, name, type, attributes]) => ({ name: unquoted(name), type, attributes }));
  const nulls = declared.map(({ type }) => `cast(null as ${type.replace(SIZE, '')})`);
  const { columns: typed } = await database.evaluate(`select ${nulls}`);
  const listedKey = items.map((item) => /^primary key\s*\((.*?)\)/i.exec(item)?.[1]).find(Boolean);
  const inlineKey = declared.filter(({ attributes }) => /primary key/i.test(attributes)).map(({ name }) => name);
  return {
    primaryKey: listedKey ? splitAt(',', listedKey).map(unquoted) : inlineKey,
    columns: declared.map(({ name, type, attributes }, at) => {
      const [, size, scale] = /^\w+\((\d+)(?:, ?(\d+))?\)$/.exec(type) ?? [];
      const sizes = /^(string|bytes)/i.test(type) ? { maxLength: size } : { precision: size, scale };
      const field = schemaField(name, typed[at].type, {
        ...sizes,
        ...(/not null/i.test(attributes) && { mode: 'REQUIRED' }),
      });
      return { name, type: typed[at].type, typeSql: type.replace(SIZE, ''), field };
    }),
  };
}

/** Unlike BigQuery, it casts each value to its column's type, so that data written for other engines loads. */
async function newRows({ database, defaultDataset }, { columns }: Table, source: string) {
  const [list, rest] = /^\((?!\s*select)/i.test(source) ? takeBrackets(source) : [undefined, source];
  const given = list ? splitAt(',', list).map(unquoted) : columns.map(({ name }) => name);
  const rowOf = (values: string[]) => {
    if (values.length !== given.length) throw new Refusal('Inserted row has wrong column count.');
    return columns.map((column) => convert(values[given.indexOf(column.name)] ?? 'null', column));
  };
  let query: string;
  if (/^values/i.test(rest)) {
    const rows = splitAt(',', rest.slice('values'.length)).map((row) => rowOf(splitAt(',', row.slice(1, -1))));
    query = `select r.* from unnest([${rows.map((row) => `struct(${row})`)}]) r with offset o order by o`;
  } else {
    const names = given.map((_, at) => `c${at}`);
    const nulls = names.map((name) => `null as ${name}`);
    query = `select ${rowOf(names)} from ((select ${nulls} limit 0) union all (${rest}))`;
  }
  return (await database.evaluate(query, defaultDataset)).rows;
}

function convert(value: string, { field, typeSql }): string {
  if (field.type === 'JSON' && value.startsWith("'")) return `parse_json(${value})`;
  if (field.type === 'BOOLEAN' && /^'[01]'$/.test(value)) return `${value} = '1'`;
  const cast = `cast(${value} as ${typeSql ?? field.type.replace('FLOAT', 'FLOAT64')})`;
  return field.precision ? `round(${cast}, ${field.scale ?? 0})` : cast;
}
