/** The benchmark on DuckDB and on MariaDB, which gets a copy of DuckDB's rows. */
import { runOnMysql } from '../test/support/mariadb-server.js';
import { columnsWithoutNull, duckdbFile, mysqlType, portToMariadb, RETAIL_TABLES, UNIQUE_KEYS } from './data.js';
import { type BenchOptions, SCRATCH } from './measure.js';
import { raceFailing, raceRetail } from './race.js';
import { mysqlFields, withMariadb } from './servers.js';

export async function onDuckdb(options: BenchOptions): Promise<void> {
  const fields = { type: 'duckdb', path: await duckdbFile(options.scale), schema: 'retail' };
  await raceRetail('DuckDB', fields, options);
  await raceFailing('DuckDB', fields, options);
}

export function onMariadb(options: BenchOptions): Promise<void> {
  return withMariadb(async (server) => {
    const path = await duckdbFile(options.scale);
    await portToMariadb(path, server, SCRATCH);
    await raceRetail('MariaDB', mysqlFields(server), options);
    await raceFailing('MariaDB', mysqlFields(server), options);

    const notNull = await columnsWithoutNull(path);
    for (const table of RETAIL_TABLES) {
      const changes = [
        ...notNull
          .filter((column) => column.table === table)
          .map((column) => `modify ${column.name} ${mysqlType(column)} not null`),
        ...UNIQUE_KEYS.filter(([owner]) => owner === table).map(([, columns]) => `add unique (${columns})`),
      ];
      await runOnMysql(server, `alter table retail.${table} ${changes}`, `analyze table retail.${table}`);
    }
    await raceRetail('MariaDB with constraints', mysqlFields(server), options);
  });
}
