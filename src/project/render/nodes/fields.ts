/**
 * A table, test, analysis or hook as dbt's templates see it in `model`, `graph` and `results`. Fields that take work
 * are computed when they are read.
 */
import { hash } from 'node:crypto';
import { statSync } from 'node:fs';
import { readTextFile, relativePath, unique } from '../../../support/index.js';
import { type LazyFields, type LazyJson, toText, unavailableField, valueOfJson } from '../../../template/index.js';
import { type Config, pick, textIn, textsIn } from '../../model/index.js';
import { type GenericTestCall, type JsonObject, jsonOfConfig, type TemplateNode } from '../node-fields.js';
import { columnFields, inferPrimaryKey, modelConstraintsOf } from './columns.js';
import { dependencyFields } from './dependencies.js';
import { nodeConfigOf, writtenConfigFields } from './node-config.js';
import {
  descriptionFields,
  listSpecLayers,
  mappingIn,
  type NodeSource,
  packageOfNode,
  versionValueOf,
  withDefaults,
} from './node-source.js';
import { sourceFields } from './source-fields.js';

/** Where a node is, or would be, stored. */
export interface NodePlace {
  readonly database: string | null;
  readonly schema: string | null;
  readonly identifier: string;
  /** The three parts as SQL. */
  readonly relationName: string | null;
}

/** dbt does not hash a seed that is larger than this. Its checksum is then its path. */
const MAX_HASHED_SEED_BYTES = 1024 * 1024;
/** The kinds of node that dbt builds into a table or a view. */
const BUILT_KINDS = ['model', 'seed', 'snapshot'];

/** The fields that do not depend on rendering the node's template. */
const KNOWN_WITHOUT_RENDERING = new Set([
  ...['name', 'unique_id', 'resource_type', 'package_name', 'fqn', 'path', 'original_file_path', 'patch_path'],
  ...['description', 'doc_blocks', 'columns', 'constraints', 'version', 'latest_version', 'raw_code', 'checksum'],
]);

/** All of dbt's fields of a node. If its template failed, reading a field that depends on it throws that error. */
export function nodeFields(node: TemplateNode, place: NodePlace, source: NodeSource): LazyFields {
  const { kind, error } = node;
  const file = relativePath(node.packageDir, node.file);
  const versionDescription = node.version && textIn(propertiesOf(node, source), 'description');
  const description =
    versionDescription ?? node.specs?.findLast((spec) => spec.description)?.description ?? node.check?.description;
  const fields: LazyFields = {
    database: place.database,
    schema: place.schema,
    name: node.name,
    resource_type: kind,
    package_name: node.package,
    path: kind === 'source' ? file : pathOf(node, file, source),
    original_file_path: node.hook ? `./${file}` : file,
    unique_id: node.id,
    fqn: node.fqn,
    ...descriptionFields(description, node.package, source),
    columns: () => columnFields(node, source),
    created_at: performance.timeOrigin / 1000,
    ...(kind === 'source'
      ? { identifier: place.identifier, relation_name: place.relationName, ...sourceFields(node, source) }
      : { alias: place.identifier, ...parsedFields(node, place, source) }),
  };
  if (!error) return fields;
  const fail = (): never => {
    throw error;
  };
  return Object.fromEntries(
    Object.entries(fields).map(([key, field]) => [key, KNOWN_WITHOUT_RENDERING.has(key) ? field : fail]),
  );
}

/** Whether dbt stores the test's failing rows. */
export function storesFailures(node: TemplateNode, source: NodeSource): boolean {
  if (node.kind !== 'test') return false;
  return (nodeConfigOf(node, source).store_failures ?? source.context.host.flags?.STORE_FAILURES) === true;
}

/** The fields without those that are None, at any depth, as dbt gives `model`. `meta` and `kwargs` keep theirs. */
export function withoutNone(fields: LazyFields): LazyFields {
  const prune = (json: LazyJson): LazyJson => {
    if (Array.isArray(json)) return json.map(prune);
    return json !== null && typeof json === 'object' ? withoutNone(Object.fromEntries(Object.entries(json))) : json;
  };
  const kept = Object.entries(fields).filter(([, field]) => field !== null);
  return Object.fromEntries(
    kept.map(([key, field]) => {
      if (key === 'meta' || key === 'kwargs') return [key, field];
      return [key, typeof field === 'function' ? () => prune(field()) : prune(field)];
    }),
  );
}

/** The fields of every node but a source. */
function parsedFields(node: TemplateNode, place: NodePlace, source: NodeSource): LazyFields {
  const { kind, generic, hook } = node;
  const configOf = (): JsonObject => nodeConfigOf(node, source);
  const from = node.specs?.at(-1)?.from;
  const isBuilt = BUILT_KINDS.includes(kind);
  const isStored = isBuilt ? textIn(node.config, 'materialized') !== 'ephemeral' : storesFailures(node, source);
  const contract = withDefaults({ enforced: false, alias_types: true }, mappingIn(node.config, 'contract'));
  const checksum = contract.enforced
    ? unavailableField(`the contract checksum of ${node.id}`, 'dbt computes it')
    : null;
  const fields: LazyFields = {
    config: configOf,
    tags: hook ? [hook.event] : unique(textsIn(node.config, 'tags')),
    meta: jsonOfConfig(mappingIn(node.config, 'meta')),
    group: textIn(node.config, 'group') ?? null,
    docs: () => configOf().docs ?? { show: true, node_color: null },
    patch_path: from ? `${from.owner.name}://${relativePath(from.owner.dir, from.file)}` : null,
    build_path: null,
    relation_name: isStored ? place.relationName : null,
    checksum: () => checksumOf(node),
    raw_code: () => rawCodeOf(node),
    ...writtenConfigFields(node, source),
    ...dependencyFields(node, source),
    ...(isBuilt && { defer_relation: deferRelationOf(node, source) }),
  };
  if (kind === 'seed') return { ...fields, root_path: node.packageDir };
  return {
    ...fields,
    language: node.file.endsWith('.py') ? 'python' : 'sql',
    compiled_path: null,
    contract: { ...contract, checksum },
    ...(kind === 'model' && modelFields(node, source)),
    ...(generic && genericTestFields(generic)),
    ...(hook && { index: hook.index }),
  };
}

function deferRelationOf({ id }: TemplateNode, { context }: NodeSource): LazyFields[string] {
  if (context.host.flags?.DEFER !== true) return null;
  return unavailableField(`the defer_relation of ${id}`, 'it resolves deferred tables only in ref()');
}

function modelFields(node: TemplateNode, source: NodeSource): LazyFields {
  const properties = (): Config => propertiesOf(node, source);
  return {
    access: textIn(node.config, 'access') ?? 'protected',
    constraints: () => modelConstraintsOf(properties()),
    version: versionValueOf(node.version?.v),
    latest_version: versionValueOf(node.version?.latest),
    deprecation_date: () => isoTimeOf(textIn(properties(), 'deprecation_date')),
    primary_key: () => inferPrimaryKey(node, source),
    time_spine: () => {
      const written = mappingIn(properties(), 'time_spine');
      return written.size > 0 ? { custom_granularities: [], ...jsonOfConfig(written) } : null;
    },
    batch: null,
  };
}

/** A YAML date or time as Python's `isoformat` prints it. One without a zone is in UTC. */
function isoTimeOf(text: string | undefined): string | null {
  if (text === undefined) return null;
  const [, day = text, time = '00:00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[Tt ]+([\d:.]+))? *(Z|[-+]\d\d:\d\d)?$/.exec(text) ?? [];
  return `${day}T${time.replace(/\.0*$/, '')}${zone === 'Z' ? '+00:00' : zone}`;
}

function genericTestFields(generic: GenericTestCall): LazyFields {
  const { id, kind, name, sourceName } = generic.attachedTo;
  const kwargs = jsonOfConfig(generic.arguments);
  return {
    column_name: kwargs.column_name ?? null,
    file_key_name: `${kind}s.${sourceName ?? name}`,
    attached_node: kind === 'source' ? null : id,
    test_metadata: {
      name: generic.type,
      kwargs: { ...kwargs, model: `{{ get_where_subquery(${generic.tableCall}) }}` },
      namespace: generic.package ?? null,
    },
  };
}

/** The keys of the table's specs, with those of its version over them. */
function propertiesOf({ specs = [] }: TemplateNode, source: NodeSource): Config {
  const layers = specs.flatMap((spec) => listSpecLayers(spec, source));
  return new Map(layers.flatMap((layer) => [...layer]));
}

/** The file's path below the folder that it was found in. A node with no file of its own gets one by its name. */
function pathOf(node: TemplateNode, file: string, source: NodeSource): string {
  if (node.generic) return `${textIn(node.config, 'alias') ?? node.name}.sql`;
  if (node.hook) return `hooks/${node.name}.sql`;
  const path = pathBelow(packageOfNode(node, source).paths.specs, file);
  return node.kind === 'analysis' ? `analysis/${path}` : path;
}

/** The path of `file` within the first of `folders` that holds it. If none does, the path without its first folder. */
export function pathBelow(folders: readonly string[], file: string): string {
  const prefixes = folders.map((folder) => `${folder.replace(/^\.\/|\/+$/g, '')}/`);
  const prefix = prefixes.find((candidate) => file.startsWith(candidate));
  return file.slice(prefix?.length ?? file.indexOf('/') + 1);
}

/** The node's `raw_code`. A generic test has no file, so it gets the macro call that dbt generates for it. */
function rawCodeOf({ kind, generic, code, file, config, configCalls = [], isFromManifest }: TemplateNode): string {
  if (generic) {
    const macro = [generic.package, `test_${generic.type}`].filter(Boolean).join('.');
    const written = jsonOfConfig(new Map([...configCalls, pick(config, ['alias'])].flatMap((layer) => [...layer])));
    const settings = Object.entries(written).map(([key, value]) => {
      return `${key}=${typeof value === 'string' ? `"${value.replaceAll('"', '\\"')}"` : toText(valueOfJson(value))}`;
    });
    const call = settings.length > 0 ? `{{ config(${settings.join(',')}) }}` : '';
    return `{{ ${macro}(**_dbt_generic_test_kwargs) }}${call}`;
  }
  if (kind === 'seed') return '';
  if (file.endsWith('.py') || (isFromManifest && kind === 'model')) return readTextFile(file).trim();
  return kind === 'snapshot' ? (code?.text ?? '') : (code?.text.trim() ?? '');
}

function checksumOf({ kind, generic, file, packageDir }: TemplateNode): JsonObject {
  const stats = generic ? undefined : statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) return { name: 'none', checksum: '' };
  if (kind === 'seed' && stats.size > MAX_HASHED_SEED_BYTES) {
    return { name: 'path', checksum: relativePath(packageDir, file) };
  }
  return { name: 'sha256', checksum: hash('sha256', readTextFile(file).trim()) };
}
