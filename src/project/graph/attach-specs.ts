/** Matches each table spec to the model, seed or snapshot that it describes, and adds tables that only a spec declares. */

import { DqError, didYouMean, groupBy, type Problems } from '../../support/index.js';
import type { Config, Package } from '../model/index.js';
import { TEST_LISTS } from '../model/index.js';
import type { TableSpec } from '../specs/index.js';
import { isTypoOf } from './references.js';
import type { SpecWithFile, UnresolvedTable } from './unresolved-tables.js';
import { keyOf } from './unresolved-tables.js';

/** With one of these, a model needs no SQL file even in a dbt project. */
const TABLE_DECLARING_KEYS = ['sql', 'file', 'warehouse'];

/** The tables in `found` with their specs attached, and those that specs alone declare. */
export function attachSpecs(
  found: readonly UnresolvedTable[],
  specs: readonly SpecWithFile[],
  report: {
    /** Receives the tests that are left out because their table does not exist. */
    readonly lostTests: Problems;
    /** Leave out all such tests. Otherwise only a likely typo is left out, and the others run and are errors. */
    readonly dropsStaleTests?: boolean;
    readonly notices: string[];
    readonly root: Package;
  },
): UnresolvedTable[] {
  const unresolvedTables = new Set(found);
  const byKey = groupBy(found, (unresolved) => keyOf(unresolved.name, unresolved.sourceName, unresolved.version?.v));
  // The tables of this key in `owner`. If it has none and `inAnyPackage` is set, those in other packages.
  const findByKey = (key: string, owner: Package, inAnyPackage: boolean): UnresolvedTable[] => {
    const all = byKey.get(key) ?? [];
    const own = all.filter((unresolved) => unresolved.owner.name === owner.name);
    return own.length > 0 || !inAnyPackage ? own : all;
  };
  const add = (unresolved: UnresolvedTable): UnresolvedTable => {
    const key = keyOf(unresolved.name, unresolved.sourceName, unresolved.version?.v);
    byKey.set(key, [...(byKey.get(key) ?? []), unresolved]);
    unresolvedTables.add(unresolved);
    return unresolved;
  };
  const latestVersions = new Map(
    specs.flatMap(({ name, version }) => (version?.isLatest ? [[name, version.v] as const] : [])),
  );

  /** Finds the model file of one version, and relists it: `orders_v2.sql` is version 2 of `orders`, not `orders_v2`. */
  function claimVersion(
    spec: SpecWithFile,
    { v, isLatest, definedIn }: NonNullable<TableSpec['version']>,
  ): UnresolvedTable[] {
    const names = [definedIn ?? `${spec.name}_v${v}`, ...(isLatest ? [spec.name] : [])];
    const files = names.map((name) =>
      findByKey(keyOf(name), spec.from.owner, false).filter((unresolved) => unresolvedTables.has(unresolved)),
    );
    return (files.find((candidates) => candidates.length > 0) ?? []).map((file) => {
      unresolvedTables.delete(file);
      const fqn = [...file.fqn.slice(0, -1), spec.name, `v${v}`];
      return add({ ...file, name: spec.name, fqn, version: { v, latest: latestVersions.get(spec.name) ?? v } });
    });
  }

  function describedBy(spec: SpecWithFile): UnresolvedTable[] {
    const { name, source, version, from } = spec;
    const described = findByKey(keyOf(name, source?.name, version?.v), from.owner, !source && from.owner.isDbt).filter(
      (unresolved) => unresolvedTables.has(unresolved),
    );
    if (described.length > 0 || source) return described;
    return version
      ? claimVersion(spec, version)
      : findByKey(keyOf(name, undefined, latestVersions.get(name)), from.owner, false);
  }

  /** Handles a spec that has tests, and whose table does not exist. */
  function reportMissingTable(spec: SpecWithFile): void {
    const atVersion = spec.version ? ` at version ${spec.version.v}` : '';
    const message = `There is no ${spec.kind} named "${spec.name}"${atVersion}.`;
    if (spec.from.owner !== report.root) {
      report.notices.push(`The package ${spec.from.owner.name} has tests that cannot run. ${message}`);
      return;
    }
    const names = found.map((unresolved) => unresolved.name);
    const hint = didYouMean(spec.name, names) ?? 'Remove its spec, or declare the table under "sources:".';
    if (report.dropsStaleTests || names.some((name) => isTypoOf(spec.name, name))) {
      report.lostTests.add(message, spec.location, hint, 'unknown_table');
      return;
    }
    const missing = new DqError(message, { code: 'unknown_table', location: spec.location, hint });
    add({ ...tableFromSpec(spec, latestVersions.get(spec.name)), specs: [spec], missing });
  }

  // Versions go first, so that they claim their files before a spec without a version can.
  for (const spec of specs.toSorted((a, b) => Number(!a.version) - Number(!b.version))) {
    const described = describedBy(spec);
    if (described.length > 0) {
      for (const unresolved of described) unresolved.specs.push(spec);
    } else if (declaresTable(spec)) {
      add(tableFromSpec(spec, latestVersions.get(spec.name))).specs.push(spec);
    } else if (holdsTests(spec)) {
      reportMissingTable(spec);
    }
  }
  return [...unresolvedTables];
}

/** Whether the spec is enough to define a table, with no model file behind it. */
function declaresTable({ from, source, properties, config }: SpecWithFile): boolean {
  return (
    !from.owner.isDbt ||
    source !== undefined ||
    properties.has('relation') ||
    TABLE_DECLARING_KEYS.some((key) => config.has(key))
  );
}

function tableFromSpec(spec: SpecWithFile, latest: string | undefined): UnresolvedTable {
  const { kind, name, source, location, from } = spec;
  const { owner } = from;
  const snapshotOf = kind === 'snapshot' ? spec.properties.get('relation')?.value : undefined;
  const version = spec.version && { v: spec.version.v, latest: latest ?? spec.version.v };
  const fqn = [
    owner.name,
    ...from.folders,
    ...(source ? [source.name] : []),
    name,
    ...(version ? [`v${version.v}`] : []),
  ];
  // A snapshot in YAML has no SQL file. Its `relation` is a `ref()` or `source()` call, which serves as its code.
  const code = snapshotOf?.kind === 'scalar' ? () => ({ text: `{{ ${snapshotOf.text} }}`, location }) : undefined;
  return {
    kind,
    name,
    owner,
    fqn,
    location,
    built: owner.isDbt && code !== undefined,
    code,
    sourceName: source?.name,
    version,
    specs: [],
  };
}

function holdsTests({ tests, columns, config }: TableSpec): boolean {
  const hasList = (settings: Config): boolean => TEST_LISTS.some((key) => settings.has(key));
  return tests.length > 0 || hasList(config) || columns.some((column) => column.tests.length > 0);
}
