import { relative } from 'node:path';
import { expect } from 'vitest';
import { check } from '../../src/api/check.js';
import { loadProject } from '../../src/project/load-project.js';
import { withWarehouses } from '../../src/run/warehouses.js';
import { ProblemsError } from '../../src/support/errors.js';
import { tempProject } from '../support/cli.js';

export const DQ = {
  'dq.yml': 'name: shop\nwarehouses:\n  main: {type: postgres, host: 127.0.0.1, user: u, dbname: db, schema: s}',
};

export const DBT = {
  'dbt_project.yml': 'name: shop\nprofile: shop',
  'profiles.yml': `
shop:
  target: dev
  outputs:
    dev: {type: postgres, host: 127.0.0.1, user: u, dbname: db, schema: dev}
    prod: {type: postgres, host: 127.0.0.1, user: u, dbname: db, schema: prod}
    snow: {type: snowflake, account: a, user: u, password: unused, database: db, schema: dev}
    locked: {type: postgres, host: 127.0.0.1, user: "{{ env_var('NOT_SET') }}", dbname: db, schema: dev}
    big: {type: teradata, schema: d}`,
};

export function load(files, options = {}) {
  return loadProject({ projectDir: tempProject(files), env: {}, ...options });
}

export async function namesOf(files, options = {}) {
  return (await load(files, options)).checks.map(({ name }) => name);
}

/** Each problem as `file:line: message hint`. */
export async function problemsIn(files, options = {}) {
  const projectDir = tempProject(files);
  const error = await loadProject({ projectDir, env: {}, ...options }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ProblemsError);
  return error.problems.map(({ location, message, hint }) =>
    [location && `${relative(projectDir, location.file)}:${location.line}:`, message, hint].filter(Boolean).join(' '),
  );
}

/** Each check as it resolves, or the error that it rejects with, by name. Nothing here may need a connection. */
export async function resolved(files, options = {}) {
  const project = await load(files, options);
  return withWarehouses(project.warehouses, {}, async (runtime) => {
    const outcomes = project.checks.map(async (one) => [one.name, await one.resolve(runtime).catch((error) => error)]);
    return Object.fromEntries(await Promise.all(outcomes));
  });
}

/** Runs the project, and gives `status failures` by name. */
export async function verdicts(files, options = {}) {
  const report = await check({ projectDir: tempProject(files), env: {}, ...options });
  expect(report.errors).toEqual([]);
  return Object.fromEntries(
    report.results.map(({ name, status, failures, message }) => [name, `${status} ${failures ?? message}`]),
  );
}

/** A spec file with one model, whose column `id` has these tests. */
export function model(name, tests = '[not_null]', more = '') {
  return `models:\n  - name: ${name}\n    columns:\n      - name: id\n        data_tests: ${tests}\n${more}`;
}
