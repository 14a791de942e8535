/** Reads the primary, unique and foreign keys that tables declare. Redshift enforces none, but its planner trusts them. */
import type { Cell, ForeignKey, Relation, RunQuery } from '../../warehouse/index.js';

export interface DeclaredKeys {
  /** The columns that are part of any key. */
  readonly columns: ReadonlySet<string>;
  readonly foreignKeys: readonly ForeignKey[];
}

type Row = readonly Cell[];

/**
 * Returns a look-up by table. `where` is a condition on the table `c` and its schema `n`. The query has arrays, so it
 * may read only `pg_` tables, which keeps it on the leader node.
 */
export async function readDeclaredKeys(query: RunQuery, where: string): Promise<(table: Relation) => DeclaredKeys> {
  const { rows } = await query(`select n.nspname, c.relname, k.conname,
  k.conkey, a.attnum, a.attname, k.confkey, pa.attnum, pa.attname, pn.nspname, p.relname
from pg_catalog.pg_constraint k
join pg_catalog.pg_class c on c.oid = k.conrelid
join pg_catalog.pg_namespace n on n.oid = c.relnamespace
join pg_catalog.pg_attribute a on a.attrelid = k.conrelid and a.attnum = any(k.conkey)
left join pg_catalog.pg_class p on p.oid = k.confrelid
left join pg_catalog.pg_namespace pn on pn.oid = p.relnamespace
left join pg_catalog.pg_attribute pa on pa.attrelid = k.confrelid and pa.attnum = any(k.confkey)
where k.contype in ('p', 'u', 'f') and ${where}
order by 3`);
  return ({ database, schema, name }) => {
    const own = rows.filter((row) => row[0] === schema && row[1] === name);
    const keys = [...new Set(own.map((row) => row[2]))].map((key) => own.filter((row) => row[2] === key));
    return {
      columns: new Set(keys.flatMap((key) => namesInOrder(key, 3))),
      foreignKeys: keys.flatMap((key) => {
        const [parentSchema, parentName] = key[0]?.slice(9) ?? [];
        if (!parentSchema || !parentName) return [];
        const parent = { database, schema: parentSchema, name: parentName };
        return [{ columns: namesInOrder(key, 3), parent, parentColumns: namesInOrder(key, 6) }];
      }),
    };
  };
}

/** From position `at`, each row of a key has the list of its column numbers, one of those numbers, and its name. */
function namesInOrder(key: readonly Row[], at: number): string[] {
  const numbers = key[0]?.[at]?.match(/\d+/g) ?? [];
  return numbers.map((number) => String(key.find((row) => row[at + 1] === number)?.[at + 2]));
}
