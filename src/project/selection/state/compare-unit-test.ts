/** Compares a unit test's inputs, expected rows and overrides with its node in an earlier manifest. */
import type { JsonValue } from '../../../yaml/index.js';
import type { Fixture, GraphNode } from '../../model/index.js';
import { readUnitTestSpec } from '../../unit-tests/index.js';
import type { ManifestNode } from './artifacts.js';
import { type Changes, combineChanges, modifiedUnless, unsureUnless } from './change.js';
import { type CompareContext, packagesOf } from './compare-context.js';
import { asList, asObject, isSameJson, isSameText, manifestRecordOf, manifestValueOf, withoutBlanks } from './json.js';
import { findEntry } from './spec-entries.js';

/** A whole number that JSON would round, so that an edit of its last digits would not show. */
const LONG_NUMBER = /[:,[]-?\d{16,}/;

export function compareUnitTest(test: GraphNode, earlier: ManifestNode, context: CompareContext): Changes {
  const { target, specFiles } = context;
  const model = target.tables.find((table) => table === test.parents[0]);
  if (!model) return { other: 'unsure' };
  const { rendered } = findEntry(specFiles.get(test.file), 'unit_tests', (item) => {
    const fields = manifestRecordOf(item);
    return fields.name === test.name && fields.model === model.name;
  });
  const node = { kind: 'map', entries: rendered, location: { file: test.file } } as const;
  const { given, expected } = readUnitTestSpec(node, model, packagesOf(context, test.package).owner, target);
  const fields = manifestRecordOf(rendered);
  const inputsOf = (json: JsonValue | undefined): JsonValue => asList(json).map((item) => asObject(item).input ?? null);
  const overridesOf = (json: JsonValue | undefined): JsonValue =>
    ['macros', 'vars', 'env_vars'].map((key) => asObject(json)[key] ?? {});
  const before = [...asList(earlier.given), earlier.expect];
  const isSame =
    isSameJson(inputsOf(fields.given), inputsOf(earlier.given)) &&
    isSameJson(overridesOf(fields.overrides), overridesOf(earlier.overrides)) &&
    isSameJson(withoutBlanks(fields.versions), withoutBlanks(earlier.versions)) &&
    [...given.values(), expected].every((fixture, at) => hasSameRows(fixture, asObject(before[at]).rows));
  const hasLongNumber = LONG_NUMBER.test(JSON.stringify([fields.given, fields.expect, fields.overrides]));
  return { other: combineChanges([modifiedUnless(isSame), unsureUnless(!hasLongNumber)]) };
}

/** dbt reorders the rows that it writes to the manifest, so their order is not compared. */
function hasSameRows(fixture: Fixture, before: JsonValue | undefined): boolean {
  if (fixture.kind === 'sql') return typeof before === 'string' && isSameText(fixture.sql, before);
  const textOf = (cells: [string, unknown][]): string => JSON.stringify(cells.sort(([a], [b]) => (a < b ? -1 : 1)));
  const current = fixture.rows.map((row) => textOf([...row].map(([name, value]) => [name, manifestValueOf(value)])));
  const earlier = asList(before).map((row) => textOf(Object.entries(asObject(row))));
  return isSameJson(current.sort(), earlier.sort());
}
