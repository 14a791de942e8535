import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Ajv } from 'ajv';
import { load } from 'js-yaml';
import { check } from '../../src/api/check.js';
import { type InitOptions, init } from '../../src/init/init.js';
import { tempProject } from '../support/cli.js';

export const STATUSES = ['placed', 'shipped', 'In Transit'];

export function insert(table, count, valuesOf) {
  return `insert into ${table} values ${Array.from({ length: count }, (_, at) => `(${valuesOf(at + 1)})`).join(', ')}`;
}

export function hoursAgo(hours) {
  return `'${new Date(Date.now() - hours * 3_600_000).toISOString().slice(0, 19).replace('T', ' ')}'`;
}

/** No constraints, so that whatever is found comes from the names and the data. Orders arrive every six hours. */
export const SHOP = [
  `create table customers (id integer, email varchar(80), col3 varchar(80), col4 varchar(80), tier varchar(10),
    joined_on date, salary integer)`,
  insert('customers', 120, (n) => {
    const person = ['Xenia Quill', 'Orsolya Vamos'][n % 2];
    return `${n}, 'c${n}@mail.example', 'desk${n % 3}@mail.example', '${person}', '${['gold', 'free'][n % 2]}',
      '2020-01-${10 + (n % 15)}', ${48151 + n}`;
  }),
  'create table regions (id integer, label varchar(20))',
  insert('regions', 5, (n) => `${n}, 'r${n}'`),
  `create table orders (order_id integer, customer_id integer, region_id integer, status varchar(20),
    amount decimal(10,2), note varchar(20), created_at timestamp)`,
  insert('orders', 240, (n) => {
    const note = n % 2 ? `'note ${n}'` : 'null';
    return `${n}, ${1 + (n % 100)}, ${4 + (n % 3)}, '${STATUSES[n % 3]}', ${n}.50, ${note}, ${hoursAgo(n * 6 - 5.5)}`;
  }),
  'create table order_lines (order_id integer, line_no integer, quantity integer)',
  insert('order_lines', 300, (n) => `${Math.ceil(n / 3)}, ${n % 3}, ${n % 7}`),
];

export async function runAll(sandbox, statements) {
  for (const statement of statements) await sandbox.run(statement);
}

/** A new project, with the environment that it asks for. */
export async function initialised(options: InitOptions, password = '') {
  const projectDir = options.projectDir ?? tempProject();
  const outcome = await init({ env: {}, ...options, projectDir });
  const env = { DQ_PASSWORD: password, DQ_TOKEN: password };
  return { ...outcome, projectDir, env, check: (more = {}) => check({ projectDir, env, ...more }) };
}

/** Every file under `dir`, by relative path. */
export function filesIn(dir) {
  const entries = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = entries.map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [path.slice(dir.length + 1), readFileSync(path, 'utf8')]));
}

/** `type table.column` for each result of a status. */
export function withStatus({ results }, wanted) {
  return results
    .filter(({ status }) => status === wanted)
    .map(({ type, table, column }) => `${type} ${table}${column ? `.${column.toLowerCase()}` : ''}`)
    .sort();
}

// Compiling the schema of specs is slow, so each text is compiled once, without optimisations.
const ajv = new Ajv({ strict: false, inlineRefs: false, code: { optimize: false } });
const validators = new Map();

/** What an editor would underline in each YAML file, by the schema that the file's first line names. */
export function editorFindings(dir) {
  const files = filesIn(dir);
  return Object.entries(files).flatMap(([path, text]) => {
    if (!path.endsWith('.yml')) return [];
    const schema = join(dirname(path), /^# yaml-language-server: \$schema=(.*)\n/.exec(text)[1]);
    if (!validators.has(files[schema])) validators.set(files[schema], ajv.compile(JSON.parse(files[schema])));
    const validate = validators.get(files[schema]);
    return validate(load(text)) ? [] : [`${path}: ${ajv.errorsText(validate.errors)}`];
  });
}
