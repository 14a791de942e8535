/** Compares a data test with its node in an earlier manifest. A generic test's arguments are part of its id. */
import { basename } from 'node:path';
import { containsTemplate } from '../../config/index.js';
import type { GraphNode } from '../../model/index.js';
import {
  type Config,
  DBT_TEST_CONFIG,
  DQ_ARGUMENTS,
  DQ_CHECK_KEYS,
  filtered,
  mergeConfigs,
  pick,
  TEST_LISTS,
} from '../../model/index.js';
import { type ManifestNode, rawCodeOf } from './artifacts.js';
import { type Change, type Changes, combineChanges, modifiedUnless, unsureUnless } from './change.js';
import { callSettings, compareSettings, layerSettings, RELATION_KEYS } from './compare-config.js';
import { type CompareContext, packagesOf } from './compare-context.js';
import { asList, asObject, isSameJson, isSameText, manifestRecordOf } from './json.js';

/** The keys of a test's config that dbt compares. */
const COMPARED_KEYS = [
  ...['severity', 'where', 'limit', 'fail_calc', 'warn_if', 'error_if'],
  ...['store_failures', 'store_failures_as', 'sql_header'],
];

export function compareTest(test: GraphNode, earlier: ManifestNode, context: CompareContext): Changes {
  // Only a singular test has SQL of its own.
  const sql = test.checkCode?.sql?.text;
  // The first config is the merged one. The rest are what a generic test's spec sets, unrendered.
  const specConfig = mergeConfigs(...(test.checkCode?.configs.slice(1) ?? []));
  // What the test or its macro sets: the merged config without the defaults, which have no file, and folder config.
  const ownConfig = filtered(test.config, (_, { location }) => location.file !== '' && !isProjectFile(location.file));
  const settings = layerSettings(test, TEST_LISTS, packagesOf(context, test.package), [callSettings([ownConfig])]);
  const isSameBody = sql === undefined || isSameText(sql, rawCodeOf(earlier));
  const compareKey = (key: string): Change => {
    // A dbt-utils macro may set config, such as `fail_calc`, that dq's built-in check type does not. That is no change.
    const isLeftToMacro = test.checkCode?.type && !specConfig.has(key) && !hadOwnSetting(earlier, key);
    if (isLeftToMacro && context.macros.setsConfig(earlier, key)) return 'same';
    // Unchanged SQL vouches only for a setting made in that SQL, not for one made in a YAML spec.
    const isFromCode = isSameBody && !/\.ya?ml$/i.test(ownConfig.get(key)?.location.file ?? '');
    const calls = { comparesUnrendered: context.comparesUnrendered, unchangedCode: isFromCode ? sql : undefined };
    const change = compareSettings(settings, earlier, (each) => each === key, calls);
    const value = specConfig.get(key)?.value;
    if (!value || !containsTemplate(value)) return change;
    // dq may render a template differently from dbt, or not at all at load, so a difference proves nothing.
    return unsureUnless(change === 'same' && ownConfig.has(key));
  };
  const configs = combineChanges(COMPARED_KEYS.map(compareKey));
  const relation = combineChanges(RELATION_KEYS.map(compareKey));
  const other = combineChanges([
    modifiedUnless(isSameJson([...test.fqn], earlier.fqn)),
    sql === undefined ? compareDqSettings(test, specConfig, earlier) : 'same',
  ]);
  const body = sql === undefined ? compareGenericBody(test, specConfig, earlier) : modifiedUnless(isSameBody);
  return { body, configs, relation, other };
}

/** The code that dbt writes for a generic test is a call of its macro, and a `config()` call with its own config. */
function compareGenericBody({ config }: GraphNode, specConfig: Config, earlier: ManifestNode): Change {
  const current = manifestRecordOf(config);
  const before = asObject(earlier.config);
  return combineChanges(
    DBT_TEST_CONFIG.filter((key) => key !== 'meta').map((key) => {
      const wasSet = hadOwnSetting(earlier, key);
      if (specConfig.has(key)) return modifiedUnless(wasSet && isSameJson(asList(current[key]), asList(before[key])));
      // dbt gives a test with a long name an alias of its own accord.
      return modifiedUnless(!wasSet || key === 'alias');
    }),
  );
}

/** Whether the `config()` call that dbt wrote into a generic test's code has this key. */
function hadOwnSetting(genericTest: ManifestNode, key: string): boolean {
  return new RegExp(`[(,]${key}=`).test(rawCodeOf(genericTest));
}

function isProjectFile(file: string): boolean {
  return /^(dbt_project|dq)\.ya?ml$/.test(basename(file));
}

/** Compares dq's own settings and arguments. dbt ignores them, but they can change the verdict. */
function compareDqSettings({ checkCode }: GraphNode, specConfig: Config, earlier: ManifestNode): Change {
  const config = asObject(earlier.config);
  const dq = asObject(asObject(config.meta).dq);
  const kwargs = asObject(asObject(earlier.test_metadata).kwargs);
  const before = { ...kwargs, ...config, ...dq };
  const dqArguments = pick(checkCode?.arguments ?? new Map(), [...DQ_ARGUMENTS, ...Object.keys(dq)]);
  const current = manifestRecordOf(new Map([...specConfig, ...dqArguments]));
  const keys = [...DQ_CHECK_KEYS, ...DQ_ARGUMENTS].filter((key) => !(key in kwargs));
  return unsureUnless([...keys, ...Object.keys(dq)].every((key) => isSameJson(current[key], before[key])));
}
