/** Settings of one check that change where or how its statements run, such as Snowflake's `query_tag`. */
import type { Warehouse } from './warehouse.js';

/** By the key in the check's config. `Dialect.sessionKeys` lists those that an engine honours. */
export type SessionSettings = Readonly<Record<string, string>>;

/** The same warehouse, with the same pool and catalog, sending its statements with `session`. */
export function withSession(warehouse: Warehouse, session: SessionSettings): Warehouse {
  return {
    config: warehouse.config,
    dialect: warehouse.dialect,
    concurrency: warehouse.concurrency,
    get cores(): number | undefined {
      return warehouse.cores;
    },
    get queries(): number {
      return warehouse.queries;
    },
    ready: () => warehouse.ready(),
    query: (sql, hints) => warehouse.query(sql, { ...hints, session }),
    stream: (sql, sink, hints) => warehouse.stream(sql, sink, { ...hints, session }),
    write: (sql, hints) => warehouse.write(sql, { ...hints, session }),
    describe: (relations) => warehouse.describe(relations),
    list: (within) => warehouse.list(within),
    caveats: () => warehouse.caveats(),
    close: () => warehouse.close(),
  };
}

/** For `dq compile` and `dq explain`: ` with query_tag "nightly"`, or nothing. */
export function describeSession(session: SessionSettings = {}): string {
  const settings = Object.entries(session).map(([key, value]) => `${key} ${JSON.stringify(value)}`);
  return settings.length > 0 ? ` with ${settings.join(' and ')}` : '';
}
