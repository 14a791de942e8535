/** Compiled checks written by hand, in short SQL, for tests of the code that plans and judges them. */
import { parseThreshold } from '../../src/check-types/threshold.js';
import { postgresDialect } from '../../src/engines/postgres/dialect.js';

export function sourceNamed(name, where?) {
  return { from: name, alias: name, where, table: { relation: { name }, label: name, warehouse: 'w' } };
}

/** A check of the rows of table `t`. `query`, `config` and `check` add to those parts, and other fields replace. */
export function compiled({ query = {}, config = {}, check = {}, ...fields } = {}) {
  const { errorIf = '!= 0', warnIf = '!= 0' } = config;
  const location = { file: '/p/spec.yml', line: 3 };
  return {
    check: {
      id: 'test.p.c',
      name: 'c',
      warehouse: 'w',
      type: 'custom',
      table: 't',
      tags: [],
      meta: {},
      location,
      ...check,
    },
    config: {
      ...{ severity: 'error', strict: false, hiddenColumns: [], ...config },
      ...{ errorIf: parseThreshold(errorIf), warnIf: parseThreshold(warnIf) },
    },
    dialect: postgresDialect,
    expected: 'all is well',
    source: sourceNamed('t'),
    failureQuery: { from: 't', fails: 'bad', unit: 'row', shows: '*', groups: [], ...query },
    ...fields,
  };
}

export function output(name, sql = `"${name}"`, origin = sql) {
  return { name, sql, origin };
}

export function rowParts(fields = {}) {
  return { kind: 'row', fails: 'bad', prefilter: 'maybe', countsRows: true, ...fields };
}

export function aggregateParts(measures, fields = {}) {
  return {
    kind: 'aggregate',
    measures: new Map(Object.entries(measures)),
    fails: 'm = 0',
    groups: [],
    shows: [],
    ...fields,
  };
}
