import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { snowflakeDriver } from '../../../src/engines/snowflake/driver.js';
import { readSnowflakeSettings } from '../../../src/engines/snowflake/settings.js';
import { Problems } from '../../../src/support/errors.js';
import { Fields } from '../../../src/yaml/fields.js';
import { fromJson } from '../../../src/yaml/nodes.js';
import { StandIn } from '../../snowflake-stand-in/server.js';

export const never = { signal: new AbortController().signal };

export function settingsOf(given, context = {}) {
  const problems = new Problems();
  const fields = new Fields(fromJson(given, { file: '/project/dq.yml', line: 3 }), 'a warehouse', problems);
  const settings = readSnowflakeSettings(fields, { baseDir: '/project', threads: 4, timezone: 'UTC', ...context });
  fields.rejectUnknown('type');
  problems.throwIfAny();
  return settings;
}

/** A stand-in for one test file, and drivers for it that last for one test. */
export function useStandIn() {
  let standIn: StandIn;
  beforeAll(async () => {
    standIn = await StandIn.start();
  });
  afterAll(() => standIn.stop());

  function driver(fields = {}, context = {}) {
    for (const log of [standIn.logins, standIn.statements, standIn.requests]) log.length = 0;
    const opened = snowflakeDriver(settingsOf({ ...standIn.fields, ...fields }, context));
    onTestFinished(() => opened.close());
    return opened;
  }
  const connect = (fields = {}, context = {}) => driver(fields, context).connect(never.signal);
  const rows = async (sql, fields = {}, context = {}) =>
    (await (await connect(fields, context)).query(sql, never)).rows;
  return { server: () => standIn, driver, connect, rows };
}
