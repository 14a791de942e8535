/** Parses one spec file, and reads its top-level sections into tables, sources, singular tests and exposures. */
import type { Location } from '../../support/index.js';
import { entriesOf, Fields, readYamlFile, type YamlNode } from '../../yaml/index.js';
import { type SpecParseContext, validateKeys, validateRepeatedKey } from '../config/index.js';
import {
  type Config,
  DQ_CHECK_KEYS,
  FILE_KEYS,
  OTHER_SECTIONS,
  omit,
  SINGULAR_TEST_KEYS,
  TEST_CONFIG_KEYS,
  textIn,
  textsIn,
} from '../model/index.js';
import { openMapping, readConfig, readModel, readSource, type SourceSpec, type TableSpec, testsOf } from './tables.js';

/** What one spec file declares, apart from its `check_types:`. */
export interface Specs {
  readonly tables: readonly TableSpec[];
  readonly sources: readonly SourceSpec[];
  readonly singularTests: readonly SingularTestSpec[];
  readonly exposures: readonly ExposureSpec[];
  /** The entries of `unit_tests:`, as written. */
  readonly unitTests: readonly YamlNode[];
}

/** The description and config that a spec gives to a SQL file in `tests/`. */
export interface SingularTestSpec {
  readonly name: string;
  readonly location: Location;
  readonly description?: string;
  readonly config: Config;
}

interface ExposureSpec {
  readonly name: string;
  /** `ref()` and `source()` calls. */
  readonly dependsOn: readonly string[];
}

/** The sections that `readSpecs` reads, and so the ones whose templates must be rendered first. */
export const RENDERED_SECTIONS = ['models', 'sources', 'seeds', 'snapshots'];

/** A file that cannot be parsed is recorded as a problem and read as empty. */
export function parseSpecFile(file: string, parseContext: SpecParseContext): YamlNode | undefined {
  try {
    return readYamlFile(file, {
      onRepeatedKey: (problem, repeat) => validateRepeatedKey(problem, repeat, parseContext),
    });
  } catch (error) {
    parseContext.problems.absorb(error, { file });
    return undefined;
  }
}

export function readSpecs(root: YamlNode, parseContext: SpecParseContext): Specs {
  if (root.kind !== 'map') {
    parseContext.problems.add('This is not a spec file.', root.location, 'Start it with "models:" or "sources:".');
  }
  const entries = omit(entriesOf(root), OTHER_SECTIONS);
  validateKeys(entries, FILE_KEYS, parseContext);
  const fields = new Fields({ kind: 'map', entries, location: root.location }, FILE_KEYS.what, parseContext.problems);
  const sources = fields.list('sources').flatMap((item) => readSource(item, parseContext) ?? []);
  const models = (['model', 'seed', 'snapshot'] as const).flatMap((kind) =>
    fields.list(`${kind}s`).flatMap((item) => readModel(item, kind, parseContext)),
  );
  return {
    tables: [...sources.flatMap(({ tables }) => tables), ...models],
    sources: sources.map(({ source }) => source),
    singularTests: testsOf(fields).flatMap((item) => readSingularTest(item, parseContext)),
    exposures: fields.list('exposures').flatMap(readExposure),
    unitTests: fields.list('unit_tests'),
  };
}

function readSingularTest(node: YamlNode, parseContext: SpecParseContext): SingularTestSpec[] {
  if (!entriesOf(node).has('name') || entriesOf(node).has('test_name')) {
    const hint = 'Indent it under a model, a table or a column. At the top of a file, this list describes SQL tests.';
    parseContext.problems.add('This test belongs to no table, so it would not run.', node.location, hint, 'lost_test');
    return [];
  }
  const fields = openMapping(node, SINGULAR_TEST_KEYS, parseContext);
  const name = fields?.requiredText('name');
  if (!fields || name === undefined) return [];
  const config = readConfig(fields, [...DQ_CHECK_KEYS, 'tags'], TEST_CONFIG_KEYS, TEST_CONFIG_KEYS.used, parseContext);
  return [{ name, location: node.location, description: fields.text('description'), config }];
}

function readExposure(node: YamlNode): ExposureSpec[] {
  const name = textIn(entriesOf(node), 'name');
  return name === undefined ? [] : [{ name, dependsOn: textsIn(entriesOf(node), 'depends_on') }];
}
