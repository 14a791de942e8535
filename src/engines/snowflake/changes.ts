/**
 * The `ChangeTracker` of Snowflake. A table's token is its `system$last_change_commit_time` and its `last_altered`.
 * Policies are read from `get_ddl`, which marks them for any role, while `policy_references` hides them from most.
 */
import { chunks, groupBy, unique } from '../../support/index.js';
import type { Cell, ChangeTracker, Relation, RunQuery } from '../../warehouse/index.js';
import { isCode, relationKey, relationSql, tokenize } from '../../warehouse/index.js';
import { type CatalogEntry, isRefusal, queryTogether, trackByCatalog } from '../change-tracking/index.js';
import { snowflakeDialect } from './dialect.js';
import { snowflakeSqlRules } from './sql-rules.js';

const { quote, text, syntax } = snowflakeDialect;
const { toEpoch } = snowflakeDialect.functions.time;

const MAX_RELATIONS_PER_QUERY = 2000;
const IDENTITY_SQL = `select current_database(), current_schema(), current_account(), current_region(), current_user(),
  current_role(), current_secondary_roles()`;
/** Parameters that may differ from run to run, and that alter no result. */
const HARMLESS_PARAMETER = /^(QUERY_TAG$|STATEMENT_|CLIENT_)/;

/** Any other word before `table` or `view` makes it dynamic, hybrid, external, materialized or the like. */
const PLAIN_DDL = /^create (or replace )?(transient table|table|(secure )?view) /;
const POLICY = /\b(access|masking|projection|aggregation|join|privacy|lifecycle) policy\b|\btag \(/;

/** A row of `information_schema.tables`. */
interface Listed {
  readonly relation: Relation;
  readonly type: string;
  readonly created: Cell;
  readonly altered: Cell;
}

export async function trackSnowflakeChanges(query: RunQuery): Promise<ChangeTracker> {
  const [session, parameters, functions] = await Promise.all([
    query(IDENTITY_SQL),
    query('show parameters'),
    query('show user functions'),
  ]);
  const [database, schema] = session.rows[0] ?? [];
  const settings = parameters.rows.flatMap(([key, value]) => (HARMLESS_PARAMETER.test(key ?? '') ? [] : [key, value]));
  return trackByCatalog(query, {
    identity: [session.rows, settings],
    rules: snowflakeSqlRules(new Set(functions.rows.map(([, name]) => String(name).toLowerCase()))),
    scope: { database: database ?? undefined, schema: schema ?? undefined },
    lookUp: (relations) => lookUp(query, relations),
  });
}

async function lookUp(query: RunQuery, relations: readonly Relation[]): Promise<(CatalogEntry | undefined)[]> {
  const batches = [...groupBy(relations, ({ database }) => database).values()].flatMap((within) =>
    chunks(within, MAX_RELATIONS_PER_QUERY),
  );
  const listed = (await Promise.all(batches.map((batch) => listTables(query, batch)))).flat();
  const byKey = groupBy(listed, ({ relation }) => relationKey(relation));
  // A temporary table may hide another of its name.
  const namesakes = relations.map((relation) => byKey.get(relationKey(relation)));
  const plain = namesakes.flatMap((all) => (all?.every(({ type }) => /^(BASE TABLE|VIEW)$/.test(type)) ? all : []));
  const details = await queryTogether(query, plain.map(detailsSql));
  return namesakes.map(([found] = []) => {
    if (!found) return undefined;
    if (!plain.includes(found)) return { doubt: 'is not a plain table or view' };
    return toEntry(found, details[plain.indexOf(found)] ?? []);
  });
}

/** For relations of one database. One that the role may not use has no tables. */
async function listTables(query: RunQuery, relations: readonly Relation[]): Promise<Listed[]> {
  const database = relations[0]?.database;
  if (!database) return [];
  const list = (names: string[]): string => unique(names).map(text).join(', ');
  try {
    const { rows } = await query(`select table_schema, table_name,
  case when is_dynamic = 'YES' or is_iceberg = 'YES' then 'OTHER' else table_type end,
  ${toEpoch('created')}, ${toEpoch('last_altered')}
from ${quote(database)}.information_schema.tables
where table_schema in (${list(relations.map(({ schema = '' }) => schema))})
  and table_name in (${list(relations.map(({ name }) => name))})`);
    return rows.map(([schema, name, type, created = null, altered = null]) => ({
      relation: { database, schema: schema ?? '', name: name ?? '' },
      type: type ?? '',
      created,
      altered,
    }));
  } catch (error) {
    if (isRefusal(error)) return [];
    throw error;
  }
}

/** A tag can bring a masking policy with it, also from the schema or the database, where the DDL does not show it. */
function detailsSql({ relation, type }: Listed): string {
  const name = text(relationSql(snowflakeDialect, relation));
  const tags = `${quote(relation.database ?? '')}.information_schema.tag_references_all_columns(${name}, 'table')`;
  const commit = type === 'VIEW' ? 'null' : `system$last_change_commit_time(${name})`;
  return `get_ddl('${type === 'VIEW' ? 'view' : 'table'}', ${name}), ${commit}, count(*) from table(${tags})`;
}

function toEntry({ relation, type, created, altered }: Listed, [ddl, commit, tags]: readonly Cell[]): CatalogEntry {
  if (!ddl) return { doubt: 'does not show this role its definition, tags or last change' };
  const { head, body } = splitDdl(ddl);
  if (!PLAIN_DDL.test(head)) return { doubt: 'is not a plain table or view' };
  if (POLICY.test(head) || tags !== '0') return { doubt: 'has a policy, or a tag that may bring one' };
  const entry = {
    definition: [created, ddl],
    probe: `1 from ${relationSql(snowflakeDialect, relation)} where 1 = 0`,
  };
  if (type === 'VIEW') return body ? { ...entry, query: { sql: body, scope: relation } } : { doubt: 'has no query' };
  if (head.includes(' as ')) return { doubt: 'has a virtual column' };
  return { ...entry, token: commit ? `${commit} ${altered}` : undefined };
}

/** A view's query follows the first `as` outside brackets. The head is the rest, without what is in quotes. */
function splitDdl(ddl: string): { head: string; body?: string } {
  const tokens = tokenize(ddl, syntax);
  const head: string[] = [];
  let depth = 0;
  for (const [at, token] of tokens.entries()) {
    const word = token.kind === 'string' || token.kind === 'quoted' ? '?' : token.text.toLowerCase();
    depth += Number(word === '(') - Number(word === ')');
    if (isCode(token)) head.push(word);
    if (word !== 'as' || depth > 0) continue;
    const body = tokens.slice(at + 1).map((each) => each.text);
    return { head: `${head.join(' ')} `, body: body.join('') };
  }
  return { head: head.join(' ') };
}
