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
  const sql = test.checkCode?.sql?.text;
  const written = mergeConfigs(...(test.checkCode?.configs.slice(1) ?? []));
  // The merged config shows where each key was set: by default, in a project file, or by the test or its macro.
  const own = filtered(test.config, (_, { location }) => location.file !== '' && !isProjectFile(location.file));
  const settings = layerSettings(test, TEST_LISTS, packagesOf(context, test.package), [callSettings([own])]);
  const isSameBody = sql === undefined || isSameText(sql, rawCodeOf(earlier));
  const compareKey = (key: string): Change => {
    // dq's built-in types stand in for dbt-utils' macros, and so do not set the config that those do.
    const isLeftToMacro = test.checkCode?.type && !written.has(key) && !hadOwnSetting(earlier, key);
    if (isLeftToMacro && context.macros.setsConfig(earlier, key)) return 'same';
    // The manifest has what a spec sets only as rendered, so the test's code says nothing about it.
    const isFromCode = isSameBody && !/\.ya?ml$/i.test(own.get(key)?.location.file ?? '');
    const calls = { comparesUnrendered: context.comparesUnrendered, unchangedCode: isFromCode ? sql : undefined };
    const change = compareSettings(settings, earlier, (each) => each === key, calls);
    const value = written.get(key)?.value;
    if (!value || !containsTemplate(value)) return change;
    return unsureUnless(change === 'same' && own.has(key));
  };
  const configs = combineChanges(COMPARED_KEYS.map(compareKey));
  const relation = combineChanges(RELATION_KEYS.map(compareKey));
  const other = combineChanges([
    modifiedUnless(isSameJson([...test.fqn], earlier.fqn)),
    sql === undefined ? compareDqSettings(test, written, earlier) : 'same',
  ]);
  const body = sql === undefined ? compareGenericBody(test, written, earlier) : modifiedUnless(isSameBody);
  return { body, configs, relation, other };
}

/** The code that dbt writes for a generic test is a call of its macro, and a `config()` call with its own config. */
function compareGenericBody({ config }: GraphNode, written: Config, earlier: ManifestNode): Change {
  const current = manifestRecordOf(config);
  const before = asObject(earlier.config);
  return combineChanges(
    DBT_TEST_CONFIG.filter((key) => key !== 'meta').map((key) => {
      const wasSet = hadOwnSetting(earlier, key);
      if (written.has(key)) return modifiedUnless(wasSet && isSameJson(asList(current[key]), asList(before[key])));
      // dbt gives a test with a long name an alias of its own accord.
      return modifiedUnless(!wasSet || key === 'alias');
    }),
  );
}

function hadOwnSetting(genericTest: ManifestNode, key: string): boolean {
  return new RegExp(`[(,]${key}=`).test(rawCodeOf(genericTest));
}

function isProjectFile(file: string): boolean {
  return /^(dbt_project|dq)\.ya?ml$/.test(basename(file));
}

/** dbt does not compare what only dq reads, which may still decide the verdict. */
function compareDqSettings({ checkCode }: GraphNode, written: Config, earlier: ManifestNode): Change {
  const config = asObject(earlier.config);
  const dq = asObject(asObject(config.meta).dq);
  const kwargs = asObject(asObject(earlier.test_metadata).kwargs);
  const before = { ...kwargs, ...config, ...dq };
  const added = pick(checkCode?.arguments ?? new Map(), [...DQ_ARGUMENTS, ...Object.keys(dq)]);
  const current = manifestRecordOf(new Map([...written, ...added]));
  const keys = [...DQ_CHECK_KEYS, ...DQ_ARGUMENTS].filter((key) => !(key in kwargs));
  return unsureUnless([...keys, ...Object.keys(dq)].every((key) => isSameJson(current[key], before[key])));
}
