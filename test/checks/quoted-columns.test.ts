import { describe, expect, test } from 'vitest';
import { testEngines } from '../support/engines.js';
import { judge, useSandbox } from './harness.js';

describe.each(testEngines)('$name', (engine) => {
  const quote = (name) => (['mysql', 'bigquery', 'databricks'].includes(engine.name) ? `\`${name}\`` : `"${name}"`);
  const sandbox = useSandbox(
    engine,
    `create table users (${quote('userId')} integer, ${quote('teamId')} integer, ${quote('loadedAt')} timestamp);
    insert into users values (1, 1, '2020-01-01 00:00:00'), (1, 1, '2020-01-01 00:00:00');
    create table posts (userid integer);
    insert into posts values (1), (2);`,
  );

  test('a column declared with quote: true is found wherever a check names it', async () => {
    const results = await judge(
      sandbox(),
      `
models:
  - name: users
    loaded_at_field: loadedAt
    freshness: {error_after: {count: 1, period: day}}
    columns: [{name: userId, quote: true}, {name: teamId, quote: true}, {name: loadedAt, quote: true}]
    tests:
      - unique_combination_of_columns: {combination_of_columns: [userId, teamId]}
      - not_constant: {column_name: userId, group_by_columns: [teamId]}
      - recency: {field: loadedAt, datepart: day, interval: 1}
  - name: posts
    tests:
      - relationships: {column_name: userId, to: ref('users'), field: userId}
      - equality: {compare_model: ref('users'), compare_columns: [userId]}
`,
      { freshness: true },
    );
    expect(results.map(({ status, message }) => message ?? status)).toEqual(Array(6).fill('fail'));
  });
});
