/** Reads one item of `data_tests:`, in any of dbt's spellings, into the test's type, arguments and config. */
import type { Location } from '../../support/index.js';
import { entriesOf, Fields, isNull, itemsOf, scalarText, type YamlEntry, type YamlNode } from '../../yaml/index.js';
import { type SpecParseContext, validateKeys, validateMeta } from '../config/index.js';
import { type Config, DBT_TEST_CONFIG, DQ_CHECK_KEYS, NO_CONFIG, omit, TEST_CONFIG_KEYS } from '../model/index.js';

const DBT_TEST_KEYS = [...DBT_TEST_CONFIG, 'name', 'description', 'config'];

/** An item of `data_tests:`, split into the test that it names and everything else. */
export interface TestCall {
  /** As written, with any prefix: `dbt_utils.recency`. */
  readonly type: string;
  readonly body: Config;
  readonly location: Location;
}

/** A test's body, split into arguments and config. Nothing is rendered yet. */
export interface TestSpec {
  readonly name?: string;
  readonly description?: string;
  readonly arguments: Config;
  /** Its config: the settings written beside the arguments, then the `config:` block. */
  readonly layers: readonly Config[];
}

/** Accepts `- name`, `- name: {…}` and `- {test_name: name, …}`. For anything else it records a problem. */
export function readTestCall(node: YamlNode, parseContext: SpecParseContext): TestCall | undefined {
  const { location } = node;
  const entries = entriesOf(node);
  const named = scalarText(node) ?? scalarText(entries.get('test_name')?.value);
  if (named !== undefined) return { type: typeOf(named, parseContext), body: omit(entries, ['test_name']), location };
  const [first, second] = entries;
  if (!first) {
    parseContext.problems.add('Expected a test here.', location, 'Write its name, as in "- not_null".');
    return undefined;
  }
  const [type, { value: body }] = first;
  if (second) {
    const [extraKey, extra] = second;
    const hint =
      entries.has('name') && !parseContext.isTestName(type)
        ? 'If it is a column, move it under "columns:". If it is a test, give it a "test_name".'
        : `Indent "${extraKey}" further, under "${type}", or start it with "- " if it is a test of its own.`;
    parseContext.problems.add(`This test has both "${type}" and "${extraKey}" at its top.`, extra.location, hint);
    return undefined;
  }
  if (body.kind !== 'map' && !isNull(body)) {
    const hint = 'Write them as "key: value" lines, with no "- " before them.';
    parseContext.problems.add(`The arguments of "${type}" must be a mapping.`, location, hint, 'invalid_argument');
    return undefined;
  }
  return { type: typeOf(type, parseContext), body: entriesOf(body), location };
}

/** Trims a test's name. dbt ignores trailing punctuation, such as a second colon, so dq does too in a dbt project. */
function typeOf(written: string, { lenient }: SpecParseContext): string {
  return (lenient && /^([\w.]+)[\s:,;]+$/.exec(written)?.[1]) || written.trim();
}

/**
 * Splits a test's body into arguments and config. `hasParameter` says whether the test has a parameter of some name;
 * such a key is an argument even if dq has a setting of that name.
 */
export function readTestSpec(
  call: TestCall,
  hasParameter: (name: string) => boolean,
  parseContext: SpecParseContext,
): TestSpec {
  const { problems } = parseContext;
  const body = new Fields({ kind: 'map', entries: call.body, location: call.location }, 'a test', problems);
  const nested = body.fields('arguments')?.entries ?? NO_CONFIG;
  const testArguments = new Map<string, YamlEntry>();
  const settings = new Map<string, YamlEntry>();
  for (const [key, entry] of [...omit(call.body, ['arguments']), ...nested]) {
    // A key may name both a setting and a parameter of the test. If the setting is dq's, the key is an argument. If it
    // is dbt's, the key is an argument only under `arguments:`.
    const isUnderArguments = nested.get(key) === entry;
    const isDqSetting = DQ_CHECK_KEYS.includes(key) && !hasParameter(key);
    const isDbtSetting = DBT_TEST_KEYS.includes(key) && !(isUnderArguments && hasParameter(key));
    const isSetting = isDqSetting || isDbtSetting;
    const destination = isSetting ? settings : testArguments;
    if (destination.has(key))
      problems.add(`"${key}" is given twice in this test.`, entry.location, 'Keep one of them.');
    destination.set(key, entry);
    if (!isSetting && !parseContext.lenient) validateQuotes(entry.value, parseContext);
  }
  const fields = new Fields({ kind: 'map', entries: settings, location: call.location }, 'a test', problems);
  const flat = omit(settings, ['name', 'description', 'config']);
  const block = fields.fields('config')?.entries ?? NO_CONFIG;
  validateConfigBlock(block, flat, hasParameter, parseContext);
  for (const layer of [flat, block]) validateMeta(layer, 'any', parseContext);
  return {
    name: fields.text('name'),
    description: fields.text('description'),
    arguments: testArguments,
    layers: [flat, block],
  };
}

/** Reports curly quotes. YAML reads them as part of the value, which would then match no data. */
function validateQuotes(node: YamlNode, { problems }: SpecParseContext): void {
  for (const item of itemsOf(node)) {
    if (item.kind === 'scalar' && item.plain && /^[“‘„].*[”’“]$/.test(item.text))
      problems.add(
        'This value is in curly quotes.',
        item.location,
        'Use straight ones, around these if they belong.',
        'invalid_argument',
      );
  }
}

function validateConfigBlock(
  block: Config,
  flat: Config,
  hasParameter: (name: string) => boolean,
  parseContext: SpecParseContext,
): void {
  const misplaced: string[] = [];
  for (const [key, { location }] of block) {
    if (flat.has(key) && key !== 'meta' && key !== 'tags') {
      parseContext.problems.add(`"${key}" is set both in the test and in its config.`, location, 'Keep one of them.');
    } else if (hasParameter(key) && !TEST_CONFIG_KEYS.used.includes(key)) {
      parseContext.problems.add(
        `"${key}" is an argument, not a config.`,
        location,
        'Move it under "arguments:".',
        'invalid_argument',
      );
      misplaced.push(key);
    }
  }
  validateKeys(omit(block, misplaced), TEST_CONFIG_KEYS, parseContext);
}
