/** The JSON Schema of one entry of `unit_tests:`. */
import { FIXTURE_FORMATS } from '../project/index.js';
import { arrayOf, BOOLEAN, closed, described, MAPPING, type Schema, TEXT, TEXTS } from './json-schema.js';

const FIXTURE: Record<string, Schema> = {
  format: { enum: [...FIXTURE_FORMATS] },
  rows: described(
    { anyOf: [arrayOf({ type: 'object' }), { type: 'string' }] },
    'A list of mappings, or CSV or SQL text.',
  ),
  fixture: described(TEXT, 'The name of a file in tests/fixtures, without its extension.'),
};

export const UNIT_TEST: Schema = closed(
  {
    name: TEXT,
    description: TEXT,
    model: TEXT,
    given: arrayOf(closed({ input: described(TEXT, "ref('…'), source('…', '…') or this."), ...FIXTURE }, ['input'])),
    expect: closed(FIXTURE),
    overrides: closed({ macros: MAPPING, vars: MAPPING, env_vars: MAPPING }),
    versions: closed({ include: TEXTS, exclude: TEXTS }),
    config: { ...MAPPING, properties: { enabled: BOOLEAN, tags: TEXTS, meta: MAPPING } },
  },
  ['name', 'model', 'given', 'expect'],
);
