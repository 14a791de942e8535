/**
 * Validates the keys of specs and project files. A dq project may have no unknown key. A dbt project may, so there only
 * typos and keys that would keep a test from running are reported.
 */
import type { DqError, Problems } from '../../support/errors.js';
import { closest, didYouMean, suggestOrList } from '../../support/suggest.js';
import {
  childrenOf,
  entriesOf,
  isNull,
  scalarText,
  shownKey,
  type YamlEntry,
  type YamlNode,
} from '../../yaml/nodes.js';
import type { RepeatedKey } from '../../yaml/parse.js';
import { additionsOf, type Config, omit, TEST_LISTS } from '../model/config.js';
import type { KeySet } from '../model/known-keys.js';
import { COLUMN_ADDITIONS } from '../model/known-keys.js';

/** How strictly to read a file, and where to record what is wrong with it. */
export interface SpecParseContext {
  readonly problems: Problems;
  /** Allows unknown keys, since a dbt project's files may hold keys of other tools. */
  readonly lenient: boolean;
  /** Where to record mistakes that dbt ignores. If absent, they go to `problems`. */
  readonly oversights?: SpecWarnings;
  isTestName(name: string): boolean;
}

/** Mistakes that dbt silently ignores. They do not keep the project's other tests from running. */
export interface SpecWarnings {
  /** Tests that are in a place where nothing reads them, or whose model is misspelt. */
  readonly lostTests: Problems;
  /** Mistakes that change no verdict, or that are in an installed package, which the user cannot fix. */
  readonly remarks: Problems;
}

const MOVE_TESTS = 'Tests stand under "data_tests:" of a model, a source\'s table or a column. Check the indentation.';
const IN_FRESHNESS = ['warn_after', 'error_after', 'filter', 'group_by_columns'];
/** A typo in one of these keys leaves every test running as it does in dbt. */
const INCONSEQUENTIAL = ['tags', 'meta', 'columns', 'materialized', 'quote_columns', 'exposures', 'unit_tests'];

/** Where to record a package's warnings. A dq package has none: all its mistakes are problems. */
export function oversightsOf(
  owner: { readonly isDbt: boolean },
  isRoot: boolean,
  oversights: SpecWarnings,
): SpecWarnings | undefined {
  if (!owner.isDbt) return undefined;
  return isRoot ? oversights : { ...oversights, lostTests: oversights.remarks };
}

/** Reports unknown keys. In a dbt project, it reports only typos and keys that would keep a test from running. */
export function vetKeys(entries: Config, keys: KeySet, reading: SpecParseContext): void {
  for (const [key, { location, value }] of entries) {
    if (keys.used.includes(key)) continue;
    const isKnown = keys.unused.includes(key);
    const unknown = `Unknown key "${shownKey(key, entries.get(key))}" in ${keys.what}.`;
    const near = isKnown ? undefined : closest(key, [...keys.used, ...keys.unused]);
    if (TEST_LISTS.includes(key) && childrenOf(value).length > 0) {
      placeOfLost(value, reading).add(
        `"${key}" cannot stand in ${keys.what}, so its tests would not run.`,
        location,
        MOVE_TESTS,
      );
    } else if (IN_FRESHNESS.includes(key) && keys.used.includes('freshness')) {
      // dbt ignores its own freshness keys here, and `dbt test` does not read freshness.
      if (!reading.lenient || key === 'group_by_columns')
        reading.problems.add(unknown, location, 'Put it under "freshness:", or in the check that it is for.');
    } else if (near !== undefined && keys.used.includes(near)) {
      placeOfSlip(key, near, value, reading).add(unknown, location, didYouMean(key, [near]));
    } else if (wouldLoseTests(key, value, isKnown, reading)) {
      const message = `"${key}" in ${keys.what} holds a test that would not run.`;
      placeOfLost(value, reading).add(
        isKnown ? message : `${unknown} It holds a test that would not run.`,
        location,
        MOVE_TESTS,
      );
    } else if (!isKnown && !reading.lenient && !onlyDefinesAnchors(value) && !/^(x-|[_.])/.test(key)) {
      reading.problems.add(unknown, location, suggestOrList(key, near === undefined ? keys.used : [near]));
    }
  }
}

/** Validates `meta`. It is free-form, except that `meta.dq` has dq's keys and a test elsewhere in it is a mistake. */
export function vetMeta(layer: Config, additions: readonly string[] | 'any', reading: SpecParseContext): void {
  const meta = entriesOf(layer.get('meta')?.value);
  const own = meta.get('dq');
  if (own && own.value.kind !== 'map' && !isNull(own.value) && !reading.lenient) {
    reading.problems.add('"meta.dq" must be a mapping of "key: value" lines.', own.location);
  }
  for (const [key, { location, value }] of omit(meta, ['dq'])) {
    const lists = TEST_LISTS.includes(key)
      ? [value]
      : TEST_LISTS.flatMap((list) => entriesOf(value).get(list)?.value ?? []);
    if (lists.some((list) => listsTests(list, reading))) {
      placeOfLost(value, reading).add(
        `"${key}" in "meta" holds a test that would not run.`,
        location,
        `${MOVE_TESTS} Or put them under "meta.dq".`,
      );
    }
  }
  if (own && listsTests(own.value, reading)) {
    reading.problems.add('"meta.dq" holds a test that would not run.', own.location, 'Put it under "data_tests:".');
  }
  if (additions === 'any') return;
  vetKeys(
    additionsOf(layer),
    { what: '"meta.dq"', used: additions, unused: [] },
    { ...reading, lenient: false, oversights: undefined },
  );
}

/**
 * Reports a duplicate key. dbt lets the last one win, so a dbt project may have one unless it changes what is tested.
 */
export function vetRepeatedKey(problem: DqError, repeat: RepeatedKey, reading: SpecParseContext): void {
  const { key, lost, within, path } = repeat;
  const kept = within.entries.get(key)?.value;
  if (reading.lenient && kept && isSame(lost, kept)) return;
  const inTest = path.some((part) => TEST_LISTS.includes(part)) && key !== 'description';
  const losesTests = TEST_LISTS.includes(key) ? childrenOf(lost).length > 0 : holdsTestList(lost);
  const movesTests = key === 'name' && holdsTestList(within);
  if (!reading.lenient || inTest || losesTests || movesTests || holdsOwnSettings(lost))
    placeOfLost(lost, reading).absorb(problem);
}

/** Where to record that the tests in `unread` would not run. */
function placeOfLost(unread: YamlNode, { problems, oversights }: SpecParseContext): Problems {
  return oversights && !holdsOwnSettings(unread) ? oversights.lostTests : problems;
}

/** Ignoring dq's own settings could reveal hidden values, so a mistake around them always stops the run. */
function holdsOwnSettings(node: YamlNode): boolean {
  return holdsKey(node, ['dq', ...COLUMN_ADDITIONS]);
}

/** Where to record that `key` is a typo of `near`. */
function placeOfSlip(key: string, near: string, value: YamlNode, reading: SpecParseContext): Problems {
  const { problems, oversights } = reading;
  if (!oversights || holdsOwnSettings(value)) return problems;
  // After `-name:`, with no space, a column's tests go to the column before.
  const losesTests =
    ['name', ...TEST_LISTS].includes(near) || holdsKey(value, TEST_LISTS) || wouldLoseTests(key, value, false, reading);
  if (losesTests) return oversights.lostTests;
  return INCONSEQUENTIAL.includes(near) ? oversights.remarks : problems;
}

function wouldLoseTests(key: string, value: YamlNode, isKnown: boolean, reading: SpecParseContext): boolean {
  if (onlyDefinesAnchors(value)) return false;
  // Constraints are named like tests, but the warehouse enforces them.
  if (isKnown) return holdsTestList(value) || (key !== 'constraints' && listsTests(value, reading));
  return (
    holdsTestList(value) ||
    listsTests(value, reading) ||
    ((value.kind === 'map' || isNull(value)) && reading.isTestName(key))
  );
}

function holdsTestList(node: YamlNode): boolean {
  const isTestList = ([key, { value }]: [string, YamlEntry]): boolean =>
    TEST_LISTS.includes(key) && value.kind === 'list' && value.items.length > 0;
  return (
    [...entriesOf(node)].some(isTestList) || childrenOf(node).some((child) => !child.anchored && holdsTestList(child))
  );
}

function holdsKey(node: YamlNode, keys: readonly string[]): boolean {
  return keys.some((key) => entriesOf(node).has(key)) || childrenOf(node).some((child) => holdsKey(child, keys));
}

function listsTests(node: YamlNode, reading: SpecParseContext): boolean {
  const namesTest = (item: YamlNode): boolean => {
    const [onlyKey] = entriesOf(item).size === 1 ? entriesOf(item).keys() : [];
    return reading.isTestName(scalarText(item) ?? onlyKey ?? '');
  };
  return node.kind === 'list' && node.items.some(namesTest);
}

function onlyDefinesAnchors(node: YamlNode): boolean {
  const children = childrenOf(node);
  return node.anchored === true || (children.length > 0 && children.every(onlyDefinesAnchors));
}

function isSame(a: YamlNode, b: YamlNode): boolean {
  if (a.kind === 'scalar' || b.kind === 'scalar') return a.kind === b.kind && scalarText(a) === scalarText(b);
  const left = childrenOf(a);
  const right = childrenOf(b);
  const sameKeys = [...entriesOf(a).keys()].join('\n') === [...entriesOf(b).keys()].join('\n');
  return sameKeys && left.length === right.length && left.every((child, at) => isSame(child, right[at] ?? a));
}
