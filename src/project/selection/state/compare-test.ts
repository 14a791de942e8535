/** Compares a data test with its node in an earlier manifest. A generic test's arguments are part of its id. */
import { basename } from 'node:path';
import { containsTemplate } from '../../config/index.js';
import type { GraphNode } from '../../model/index.js';
import {
  type Config,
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
import { asObject, isSameJson, isSameText, manifestRecordOf } from './json.js';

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
  // The manifest has a generic test's own config only as rendered.
  const calls = { comparesUnrendered: context.comparesUnrendered, isSameCode: sql !== undefined && isSameBody };
  const compareKey = (key: string): Change => {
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
  // Where a generic test stores its failures does not modify it.
  if (sql === undefined) return { configs, other };
  return { body: modifiedUnless(isSameBody), configs, relation, other };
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
