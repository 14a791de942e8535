/**
 * Reads the tables of a dbt `manifest.json`, for `--manifest`. They replace those that dq would find in the model
 * files.
 */
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { DqError, messageOf, nativeErrorCode } from '../../support/index.js';
import type { JsonValue } from '../../yaml/index.js';
import type { TableKind } from '../model/index.js';
import { type Config, configFromJson, mergeConfigs, omit, TEST_LISTS } from '../model/index.js';

/** A model, seed, snapshot or source as dbt's `manifest.json` has it. */
export interface ManifestTable {
  readonly id: string;
  readonly kind: TableKind;
  readonly name: string;
  readonly package: string;
  readonly fqn: readonly string[];
  /** Relative to its package's folder. */
  readonly path: string;
  readonly sourceName?: string;
  readonly version?: { readonly v: string; readonly latest: string };
  readonly enabled: boolean;
  readonly config: Config;
  /** Where dbt put it: `database`, `schema`, `identifier`, and the `quoting` of each. */
  readonly placement: Config;
  readonly parentIds: readonly string[];
  readonly code?: string;
}

type Json = { readonly [key: string]: JsonValue | undefined };

const KINDS: readonly TableKind[] = ['model', 'seed', 'snapshot', 'source'];

export function readManifest(path: string): ManifestTable[] {
  const file = resolve(path);
  const hint = 'Give the target/manifest.json that "dbt parse", "dbt compile" or "dbt build" wrote.';
  let manifest: Json;
  try {
    manifest = objectOf(JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')));
  } catch (error) {
    let cause = messageOf(error);
    if (nativeErrorCode(error) === 'ENOENT') cause = 'it does not exist';
    if (error instanceof SyntaxError) cause = 'it is not valid JSON';
    throw new DqError(`Cannot read the manifest: ${cause}.`, {
      code: 'file_unreadable',
      location: { file },
      hint,
      cause: error,
    });
  }
  if (manifest.nodes === undefined)
    throw new DqError('This is not a dbt manifest.', { code: 'file_unreadable', location: { file }, hint });
  const enabled = [manifest.nodes, manifest.sources].flatMap((group) => Object.entries(objectOf(group)));
  const disabled = Object.entries(objectOf(manifest.disabled));
  return [
    ...enabled.flatMap(([id, node]) => tableOf(id, objectOf(node), true, file)),
    ...disabled.flatMap(([id, nodes]) => listOf(nodes).flatMap((node) => tableOf(id, objectOf(node), false, file))),
  ];
}

function tableOf(id: string, node: Json, enabled: boolean, file: string): ManifestTable[] {
  const kind = KINDS.find((candidate) => candidate === node.resource_type);
  const name = textOf(node.name);
  if (!kind || name === undefined) return [];
  const settings = Object.entries(objectOf(node.config)).flatMap(([key, value]) =>
    value == null ? [] : [[key, value] as const],
  );
  const config = configFromJson({ ...Object.fromEntries(settings), tags: listOf(node.tags) }, { file });
  const parts = {
    database: textOf(node.database),
    schema: textOf(node.schema),
    identifier: textOf(node.identifier ?? node.alias) ?? name,
  };
  // The manifest shows which parts dbt quotes only in `relation_name`, such as `"db"."schema".orders`.
  const written = textOf(node.relation_name)?.match(/"(?:[^"]|"")*"|`[^`]*`|[^.]+/g) ?? [];
  const quoting = ['identifier', 'schema', 'database'].flatMap((part, at) => {
    const text = written.at(-1 - at);
    return text === undefined ? [] : [[part, /^["`]/.test(text)] as const];
  });
  const placed = Object.entries(parts).flatMap(([part, text]) => (text === undefined ? [] : [[part, text] as const]));
  const v = textOf(node.version);
  const latest = textOf(node.latest_version);
  const packageName = textOf(node.package_name) ?? id.split('.')[1] ?? '';
  return [
    {
      id,
      kind,
      name,
      package: packageName,
      fqn: node.fqn ? textsOf(node.fqn) : [packageName, name],
      path: (textOf(node.original_file_path) ?? name).replaceAll('\\', '/'),
      sourceName: textOf(node.source_name),
      version: v === undefined ? undefined : { v, latest: latest ?? v },
      enabled: enabled && objectOf(node.config).enabled !== false,
      // The checks under `meta.dq` are read from the spec files, which know their lines.
      config: omit(mergeConfigs(config), TEST_LISTS),
      placement: configFromJson({ ...Object.fromEntries(placed), quoting: Object.fromEntries(quoting) }, { file }),
      parentIds: textsOf(objectOf(node.depends_on).nodes),
      code: objectOf(node.config).materialized === 'ephemeral' ? textOf(node.raw_code ?? node.raw_sql) : undefined,
    },
  ];
}

function objectOf(json: JsonValue | undefined): Json {
  return typeof json === 'object' && json !== null && !Array.isArray(json) ? json : {};
}

function listOf(json: JsonValue | undefined): JsonValue[] {
  return Array.isArray(json) ? json : [];
}

function textOf(json: JsonValue | undefined): string | undefined {
  return typeof json === 'string' || typeof json === 'number' ? String(json) : undefined;
}

function textsOf(json: JsonValue | undefined): string[] {
  return listOf(json).flatMap((item) => textOf(item) ?? []);
}
