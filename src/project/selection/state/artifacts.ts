/** Reads and validates the artifacts that dbt writes: `manifest.json`, `run_results.json` and `sources.json`. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  DqError,
  isRecord,
  type JsonValidator,
  jsonArrayOf,
  jsonMapOf,
  messageOf,
  nativeErrorCode,
  orNull,
  parseIsoDate,
  record,
  text,
  time,
  validatorFrom,
} from '../../../support/index.js';
import { asObject, type JsonRecord } from './json.js';

/** A node of a manifest. Fields other than these differ by kind of node and by version of dbt. */
export type ManifestNode = JsonRecord & { readonly resource_type: string; readonly name: string };

interface ManifestMacro {
  readonly name: string;
  readonly package_name: string;
  readonly macro_sql: string;
  readonly depends_on?: { readonly macros?: readonly string[] };
}

export interface Manifest {
  readonly file: string;
  /** The release that wrote it, such as `1.10.23`. */
  readonly dbtVersion: string;
  readonly adapterType?: string;
  /** The enabled tables, tests, sources, exposures and unit tests, by `unique_id`. */
  readonly nodes: ReadonlyMap<string, ManifestNode>;
  /** The nodes that are switched off, and the tests that dbt dropped because they name a missing table. */
  readonly disabled: ReadonlyMap<string, readonly ManifestNode[]>;
  readonly macros: ReadonlyMap<string, ManifestMacro>;
}

interface ArtifactKind {
  /** Its name in `dbt_schema_version`. */
  readonly schema: string;
  /** The oldest and the newest version of that schema that dbt reads. */
  readonly versions: readonly [number, number];
  readonly writtenBy: string;
  readonly shape: JsonValidator;
}

type Section<Item> = Readonly<Record<string, Item>> | undefined;

interface ManifestJson extends Record<'nodes' | 'sources' | 'exposures' | 'unit_tests', Section<ManifestNode>> {
  readonly metadata: JsonRecord;
  readonly disabled: Section<ManifestNode[]> | null;
  readonly macros: Section<ManifestMacro>;
}

const object = validatorFrom(isRecord);
const dependsOn = record({}, { macros: jsonArrayOf(orNull(text)), nodes: jsonArrayOf(text) });
const nodes = jsonMapOf(
  record(
    { resource_type: text, name: text, fqn: jsonArrayOf(text) },
    { config: object, unrendered_config: object, columns: jsonMapOf(object), depends_on: dependsOn },
  ),
);
const macro = record({ name: text, package_name: text, macro_sql: text }, { depends_on: dependsOn });

const MANIFEST: ArtifactKind = {
  schema: 'manifest',
  versions: [4, 12],
  writtenBy: '"dbt parse" or "dbt build"',
  shape: record(
    { nodes, sources: nodes, macros: jsonMapOf(macro) },
    { exposures: nodes, unit_tests: nodes, disabled: orNull(jsonMapOf(jsonArrayOf(object))) },
  ),
};

const RUN_RESULTS: ArtifactKind = {
  schema: 'run-results',
  versions: [4, 6],
  writtenBy: '"dq test" or "dbt build"',
  shape: record({ results: jsonArrayOf(record({ unique_id: text, status: text })) }),
};

const SOURCES: ArtifactKind = {
  schema: 'sources',
  versions: [3, 3],
  writtenBy: '"dq source freshness" or "dbt source freshness"',
  shape: record({ results: jsonArrayOf(record({ unique_id: text }, { max_loaded_at: time })) }),
};

export function readStateManifest(file: string): Manifest {
  const json = readArtifact<ManifestJson>(file, MANIFEST);
  const sections = [json.nodes, json.sources, json.exposures, json.unit_tests];
  return {
    file,
    dbtVersion: String(json.metadata.dbt_version),
    adapterType: json.metadata.adapter_type?.toString(),
    nodes: new Map(sections.flatMap((section) => Object.entries(section ?? {}))),
    disabled: new Map(Object.entries(json.disabled ?? {})),
    macros: new Map(Object.entries(json.macros ?? {})),
  };
}

/** The status of each node in the folder's `run_results.json`, by `unique_id`. */
export function readRunStatuses(dir: string): { readonly unique_id: string; readonly status: string }[] {
  type Results = { results: ReturnType<typeof readRunStatuses> };
  return readArtifact<Results>(join(dir, 'run_results.json'), RUN_RESULTS).results;
}

/** When each source in the folder's `sources.json` was last loaded, in microseconds. One that had an error is absent. */
export function readLoadTimes(dir: string): Map<string, bigint> {
  type Results = { results: { unique_id: string; max_loaded_at?: string }[] };
  const { results } = readArtifact<Results>(join(dir, 'sources.json'), SOURCES);
  return new Map(results.flatMap(({ unique_id: id, max_loaded_at: at }) => (at ? [[id, microsecondsOf(at)]] : [])));
}

function microsecondsOf(timestamp: string): bigint {
  const belowMillisecond = /\.\d{3}(\d{1,3})/.exec(timestamp)?.[1] ?? '';
  return BigInt(parseIsoDate(timestamp)?.getTime() ?? 0) * 1000n + BigInt(belowMillisecond.padEnd(3, '0'));
}

function readArtifact<Artifact>(file: string, { schema, versions, writtenBy, shape }: ArtifactKind): Artifact {
  const where = { location: { file }, hint: `It must be the file that ${writtenBy} wrote.` };
  const invalid = (message: string): DqError => new DqError(message, { code: 'invalid_report', ...where });
  let json: unknown;
  try {
    // A manifest may be larger than the limit on a project's text files.
    json = JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, ''));
  } catch (error) {
    // The parser's own message may quote the file.
    if (error instanceof SyntaxError) throw invalid('This artifact is not valid JSON.');
    const cause = nativeErrorCode(error) === 'ENOENT' ? 'it does not exist' : messageOf(error);
    throw new DqError(`Cannot read this artifact: ${cause}.`, { code: 'file_unreadable', ...where });
  }
  const schemaUrl = isRecord(json) && isRecord(json.metadata) ? String(json.metadata.dbt_schema_version) : '';
  const [, name, version] = /([\w-]+)\/v(\d+)\.json$/.exec(schemaUrl) ?? [];
  if (name !== schema) throw invalid(`This is not dbt's "${schema}" artifact.`);
  const [oldest, newest] = versions;
  if (Number(version) < oldest || Number(version) > newest) {
    throw invalid(`This artifact has schema version ${version}, and dq reads ${oldest} to ${newest}.`);
  }
  const invalidPath = shape(json, '');
  if (invalidPath !== undefined) throw invalid(`This artifact is damaged at "${invalidPath}".`);
  return json as Artifact;
}

/** The node's template. Manifests before version 7 call it `raw_sql`. */
export function rawCodeOf(node: ManifestNode): string {
  return String(node.raw_code ?? node.raw_sql ?? '');
}

export function dependenciesOf(node: ManifestNode, kind: 'macros' | 'nodes'): string[] {
  return [asObject(node.depends_on)[kind] ?? []].flat().map(String);
}
