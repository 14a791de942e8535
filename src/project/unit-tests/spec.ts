/** Validates one entry of `unit_tests:`, and reads its inputs, its expected rows and its overrides. */
import { Problems } from '../../support/index.js';
import type { YamlNode } from '../../yaml/index.js';
import { Fields } from '../../yaml/index.js';
import type { TableNode } from '../graph/index.js';
import { parseLoneReference } from '../graph/index.js';
import type { Fixture, Package } from '../model/index.js';
import { type Config, NO_CONFIG } from '../model/index.js';
import type { Target } from '../render/index.js';
import { invalidFixture, readFixture, readSeedFixture } from './fixtures.js';

export interface UnitTestSpec {
  /** The rows of each input. The key of the input `this` is the tested model. */
  readonly given: ReadonlyMap<TableNode, Fixture>;
  readonly expected: Fixture;
  readonly overrides: { readonly macros: Config; readonly vars: Config; readonly envVars: Config };
}

/** Throws a `DqError` if the entry is malformed. */
export function readUnitTestSpec(node: YamlNode, model: TableNode, owner: Package, target: Target): UnitTestSpec {
  const problems = new Problems();
  const fields = new Fields(node, 'a unit test', problems);
  fields.requiredText('name');
  fields.text('description');
  fields.fields('config');
  const inputs = fields.list('given');
  const expect = fields.fields('expect');
  const overrides = fields.fields('overrides');
  const [macros = NO_CONFIG, vars = NO_CONFIG, envVars = NO_CONFIG] = ['macros', 'vars', 'env_vars'].map(
    (key) => overrides?.fields(key)?.entries,
  );
  overrides?.rejectUnknown();
  fields.rejectUnknown('model', 'versions');
  problems.throwIfAny();
  if (!fields.node('given'))
    throw invalidFixture('"given" is missing from a unit test.', node.location, 'With no inputs, write "given: []".');

  const given = new Map<TableNode, Fixture>();
  for (const item of inputs) {
    const input = new Fields(item, 'an input', problems);
    const table = findInput(input, model, owner, target);
    if (given.has(table)) throw invalidFixture(`${table.label} is given twice.`, item.location, 'Merge its rows.');
    const fixture = readFixture(input, owner) ?? (table.kind === 'seed' ? readSeedFixture(table) : undefined);
    if (!fixture) throw invalidFixture(`The input ${table.label} has no "rows".`, item.location, 'Write "rows: []".');
    given.set(table, fixture);
  }
  const expected = expect && readFixture(expect, owner);
  if (!expected) {
    const hint = 'To expect no rows, write "expect: {rows: []}".';
    throw invalidFixture('The unit test has no expected rows.', fields.locationOf('expect'), hint);
  }
  assertSameColumns(expected);
  return { given, expected, overrides: { macros, vars, envVars } };
}

function findInput(input: Fields, model: TableNode, owner: Package, target: Target): TableNode {
  const text = input.requiredText('input')?.trim() ?? '';
  input.problems.throwIfAny();
  if (text === 'this') return model;
  const location = input.locationOf('input');
  const reference = parseLoneReference({ text, location });
  if (!reference) throw invalidFixture(`"input" must be ref('…'), source('…', '…') or this.`, location);
  return target.find(reference, owner);
}

/** A column that one expected row leaves out could mean NULL or "any value", so it is refused, as in dbt. */
function assertSameColumns(expected: Fixture): void {
  if (expected.kind === 'sql') return;
  const [first = [], ...others] = expected.rows.map((row) => [...row.keys()].map((name) => name.toLowerCase()));
  if (expected.rows.length > 0 && first.length === 0)
    throw invalidFixture('An expected row names no column.', expected.location);
  for (const [at, names] of others.entries()) {
    const unshared = [...first, ...names].find((name) => first.includes(name) !== names.includes(name));
    if (unshared === undefined) continue;
    const hint = 'Give every expected row the same columns. Write null for NULL.';
    throw invalidFixture(`Only one of the expected rows 1 and ${at + 2} has "${unshared}".`, expected.location, hint);
  }
}
