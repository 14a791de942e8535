/**
 * Validates the keys of specs and project files. A dq project may have no unknown key. A dbt project may, so there only
 * typos and keys that would keep a test from running are reported.
 */
import type { DqError, Problems } from '../../support/index.js';
import { didYouMean, findClosestName, suggestOrList } from '../../support/index.js';
import type { RepeatedKey } from '../../yaml/index.js';
import {
  childrenOf,
  displayKey,
  entriesOf,
  isNull,
  scalarText,
  type YamlEntry,
  type YamlNode,
} from '../../yaml/index.js';
import type { KeySet } from '../model/index.js';
import { type Config, DQ_COLUMN_KEYS, metaDqOf, omit, TEST_LISTS } from '../model/index.js';

/** How strictly to read a file, and where to record what is wrong with it. */
export interface SpecParseContext {
  readonly problems: Problems;
  /** Allows unknown keys, since a dbt project's files may hold keys of other tools. */
  readonly lenient: boolean;
  /** Where to record mistakes that dbt ignores. If absent, they go to `problems`. */
  readonly warnings?: SpecWarnings;
  /** The dialect's other names for a source's keys. */
  readonly keyAliases?: Readonly<Record<string, string>>;
  isTestName(name: string): boolean;
}

/** Mistakes that dbt silently ignores. They do not keep the project's other tests from running. */
export interface SpecWarnings {
  /** Tests that are in a place where nothing reads them, or whose model is misspelt. */
  readonly lostTests: Problems;
  /** Mistakes that change no verdict, or that are in an installed package, which the user cannot fix. */
  readonly remarks: Problems;
}

const MOVE_TESTS = 'Tests go under "data_tests:" of a model, a source\'s table or a column. Check the indentation.';
const IN_FRESHNESS = ['warn_after', 'error_after', 'filter', 'group_by_columns'];
const ANY_TEST_LISTS = [...TEST_LISTS, 'unit_tests'];
/** A typo in one of these keys leaves every test running as it does in dbt. */
const HARMLESS_KEYS = ['tags', 'meta', 'columns', 'materialized', 'quote_columns', 'exposures'];

/** Where to record a package's warnings. A dq package has none: all its mistakes are problems. */
export function warningsFor(
  owner: { readonly isDbt: boolean },
  isRoot: boolean,
  warnings: SpecWarnings,
): SpecWarnings | undefined {
  if (!owner.isDbt) return undefined;
  return isRoot ? warnings : { ...warnings, lostTests: warnings.remarks };
}

/**
 * Reports unknown keys. In a dbt project, it reports only typos and keys that would keep a test from running.
 * `keys.used` are the keys that dq reads here, and `keys.unused` those that it accepts and ignores.
 */
export function validateKeys(entries: Config, keys: KeySet, parseContext: SpecParseContext): void {
  for (const [key, { location, value }] of entries) {
    if (keys.used.includes(key)) continue;
    const isKnown = keys.unused.includes(key);
    const unknown = `Unknown key "${displayKey(key, entries.get(key))}" in ${keys.what}.`;
    const closestKey = isKnown ? undefined : findClosestName(key, [...keys.used, ...keys.unused]);
    if (TEST_LISTS.includes(key) && childrenOf(value).length > 0) {
      problemsForLostTests(value, parseContext).add(
        `"${key}" is not allowed in ${keys.what}, so its tests would not run.`,
        location,
        MOVE_TESTS,
        'lost_test',
      );
    } else if (key === 'unit_tests' && value.kind === 'list' && value.items.length > 0) {
      const message = `"${key}" is not allowed in ${keys.what}, so its tests would not run.`;
      problemsForLostTests(value, parseContext).add(
        message,
        location,
        'Move it to the top level of the file.',
        'lost_test',
      );
    } else if (IN_FRESHNESS.includes(key) && keys.used.includes('freshness')) {
      // A key of `freshness:` that stands beside it instead. dbt ignores its own keys here, so in a dbt project only
      // dq's `group_by_columns` is reported.
      if (!parseContext.lenient || key === 'group_by_columns')
        parseContext.problems.add(
          unknown,
          location,
          'Put it under "freshness:", or in the check that it is for.',
          'unknown_key',
        );
    } else if (closestKey !== undefined && keys.used.includes(closestKey)) {
      problemsForTypo(key, closestKey, value, parseContext).add(
        unknown,
        location,
        didYouMean(key, [closestKey]),
        'unknown_key',
      );
    } else if (wouldLoseTests(key, value, isKnown, parseContext)) {
      const message = `"${key}" in ${keys.what} holds a test that would not run.`;
      problemsForLostTests(value, parseContext).add(
        isKnown ? message : `${unknown} It holds a test that would not run.`,
        location,
        MOVE_TESTS,
        'lost_test',
      );
    } else if (!isKnown && !parseContext.lenient && !onlyDefinesAnchors(value) && !/^(x-|[_.])/.test(key)) {
      parseContext.problems.add(
        unknown,
        location,
        suggestOrList(key, closestKey === undefined ? keys.used : [closestKey]),
        'unknown_key',
      );
    }
  }
}

/** Validates `meta`. It is free-form, except that `meta.dq` has dq's keys and a test elsewhere in it is a mistake. */
export function validateMeta(
  layer: Config,
  allowedDqKeys: readonly string[] | 'any',
  parseContext: SpecParseContext,
): void {
  const meta = entriesOf(layer.get('meta')?.value);
  const metaDq = meta.get('dq');
  if (metaDq && metaDq.value.kind !== 'map' && !isNull(metaDq.value) && !parseContext.lenient) {
    parseContext.problems.add('"meta.dq" must be a mapping of "key: value" lines.', metaDq.location);
  }
  for (const [key, { location, value }] of omit(meta, ['dq'])) {
    const lists = TEST_LISTS.includes(key)
      ? [value]
      : TEST_LISTS.flatMap((list) => entriesOf(value).get(list)?.value ?? []);
    if (lists.some((list) => listsTests(list, parseContext))) {
      problemsForLostTests(value, parseContext).add(
        `"${key}" in "meta" holds a test that would not run.`,
        location,
        `${MOVE_TESTS} Or put them under "meta.dq".`,
        'lost_test',
      );
    }
  }
  if (metaDq && listsTests(metaDq.value, parseContext)) {
    parseContext.problems.add(
      '"meta.dq" holds a test that would not run.',
      metaDq.location,
      'Put it under "data_tests:".',
      'lost_test',
    );
  }
  if (allowedDqKeys === 'any') return;
  validateKeys(
    metaDqOf(layer),
    { what: '"meta.dq"', used: allowedDqKeys, unused: [] },
    { ...parseContext, lenient: false, warnings: undefined },
  );
}

/**
 * Reports a duplicate key. dbt lets the last one win, so a dbt project may have one unless it changes what is tested.
 */
export function validateRepeatedKey(problem: DqError, repeat: RepeatedKey, parseContext: SpecParseContext): void {
  const { key, lost, within, path } = repeat;
  const kept = within.entries.get(key)?.value;
  if (parseContext.lenient && kept && isSame(lost, kept)) return;
  const inTest = path.some((part) => ANY_TEST_LISTS.includes(part)) && key !== 'description';
  const losesTests = ANY_TEST_LISTS.includes(key) ? childrenOf(lost).length > 0 : containsTestList(lost);
  const movesTests = key === 'name' && containsTestList(within);
  if (!parseContext.lenient || inTest || losesTests || movesTests || containsDqSettings(lost))
    problemsForLostTests(lost, parseContext).absorb(problem);
}

/** Where to record that the tests in `unread` would not run. */
function problemsForLostTests(unread: YamlNode, { problems, warnings }: SpecParseContext): Problems {
  return warnings && !containsDqSettings(unread) ? warnings.lostTests : problems;
}

/**
 * Whether the node has dq's own settings. A mistake around them always stops the run: ignoring `hide_values`, for one,
 * would show values that the user meant to keep out of reports.
 */
function containsDqSettings(node: YamlNode): boolean {
  return containsKey(node, ['dq', ...DQ_COLUMN_KEYS]);
}

/** Where to record that `key` is a typo of `closestKey`. */
function problemsForTypo(key: string, closestKey: string, value: YamlNode, parseContext: SpecParseContext): Problems {
  const { problems, warnings } = parseContext;
  if (!warnings || containsDqSettings(value)) return problems;
  // After `-name:`, with no space, a column's tests go to the column before.
  const losesTests =
    ['name', ...ANY_TEST_LISTS].includes(closestKey) ||
    containsKey(value, TEST_LISTS) ||
    wouldLoseTests(key, value, false, parseContext);
  if (losesTests) return warnings.lostTests;
  return HARMLESS_KEYS.includes(closestKey) ? warnings.remarks : problems;
}

/** Whether a key that dq does not read holds tests, or is itself the name of a test. `isKnown`: dq accepts the key. */
function wouldLoseTests(key: string, value: YamlNode, isKnown: boolean, parseContext: SpecParseContext): boolean {
  if (onlyDefinesAnchors(value)) return false;
  // Constraints are named like tests, but the warehouse enforces them.
  if (isKnown) return containsTestList(value) || (key !== 'constraints' && listsTests(value, parseContext));
  return (
    containsTestList(value) ||
    listsTests(value, parseContext) ||
    ((value.kind === 'map' || isNull(value)) && parseContext.isTestName(key))
  );
}

/** Whether a `tests:` or `data_tests:` list with items is at any depth. Anchored parts are for use elsewhere. */
function containsTestList(node: YamlNode): boolean {
  const isTestList = ([key, { value }]: [string, YamlEntry]): boolean =>
    TEST_LISTS.includes(key) && value.kind === 'list' && value.items.length > 0;
  return (
    [...entriesOf(node)].some(isTestList) ||
    childrenOf(node).some((child) => !child.anchored && containsTestList(child))
  );
}

function containsKey(node: YamlNode, keys: readonly string[]): boolean {
  return keys.some((key) => entriesOf(node).has(key)) || childrenOf(node).some((child) => containsKey(child, keys));
}

/** Whether the node is a list in which some item is the name of a test, alone or as a mapping's only key. */
function listsTests(node: YamlNode, parseContext: SpecParseContext): boolean {
  const namesTest = (item: YamlNode): boolean => {
    const [onlyKey] = entriesOf(item).size === 1 ? entriesOf(item).keys() : [];
    return parseContext.isTestName(scalarText(item) ?? onlyKey ?? '');
  };
  return node.kind === 'list' && node.items.some(namesTest);
}

/** Whether the node holds only YAML anchors (`&name`), whose contents are read where they are referred to. */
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
