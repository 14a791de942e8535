import { extname, join } from 'node:path';
import { groupBy } from '../../support/collections.js';
import { DqError, type Location, type Problems } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import { readTextFile } from '../../support/text-file.js';
import { stemOf } from '../config/file-finder.js';
import type { ManifestTable } from '../config/manifest.js';
import { type Config, TEST_LISTS } from '../model/config.js';
import type { Code, TableKind } from '../model/graph.js';
import type { Package } from '../model/package.js';
import type { OwnedFile } from '../specs/inventory.js';
import type { TableSpec } from '../specs/tables.js';
import { isSlipOf } from './references.js';

export interface PlacedSpec extends TableSpec {
  readonly from: OwnedFile;
}

/** A table that a file, the manifest or a spec brings into being, before its config is known. */
export interface UnresolvedTable {
  readonly kind: TableKind;
  readonly name: string;
  readonly owner: Package;
  readonly fqn: readonly string[];
  readonly location: Location;
  /** dbt builds it, and so names it by its macros. Any other table is where its spec says. */
  readonly built: boolean;
  readonly code?: () => Code;
  readonly manifest?: ManifestTable;
  readonly sourceName?: string;
  readonly version?: { readonly v: string; readonly latest: string };
  readonly specs: PlacedSpec[];
  /** Only its spec is left. Its checks cannot be judged, and say so. */
  readonly missing?: DqError;
}

const SNAPSHOT_START = /\{%-?\s*snapshot\s+(\w+)\s*-?%\}/g;
const SNAPSHOT_END = /\{%-?\s*endsnapshot\s*-?%\}/;
/** With one of these, a model needs no SQL file even in a dbt project. */
const DECLARING = ['sql', 'file', 'warehouse'];

export function draftsOfFiles(owner: Package): UnresolvedTable[] {
  const { files, paths, isDbt } = owner;
  const draft = (
    kind: TableKind,
    name: string,
    folders: readonly string[],
    location: Location,
    code?: () => Code,
  ): UnresolvedTable => ({
    kind,
    name,
    owner,
    location,
    code,
    built: isDbt,
    specs: [],
    fqn: [owner.name, ...folders, name],
  });
  const elsewhere = new Set(files.find([...paths.tests, ...paths.macros], ['.sql']).map(({ file }) => file));
  const modelFiles = isDbt
    ? files.find(paths.models, ['.sql', '.py'])
    : files.find(paths.specs, ['.sql']).filter(({ file }) => !elsewhere.has(file));
  const models = modelFiles.map(({ file, folders }) => {
    const location = { file, line: 1 };
    const text = (): string => (extname(file) === '.py' ? templateOfPython(readTextFile(file)) : readTextFile(file));
    return draft('model', stemOf(file), folders, location, () => ({ text: text(), location }));
  });
  const seeds = files
    .find(paths.seeds, ['.csv'])
    .map(({ file, folders }) => draft('seed', stemOf(file), folders, { file }));
  const snapshots = files
    .find(paths.snapshots, ['.sql'])
    .flatMap(({ file, folders }) =>
      snapshotsIn(file).map(({ name, ...code }) =>
        draft('snapshot', name, [...folders, stemOf(file)], code.location, () => code),
      ),
    );
  return [...models, ...seeds, ...snapshots];
}

/** `ownerOf` gives the package of a name, installed or not. */
export function draftsOfManifest(
  tables: readonly ManifestTable[],
  ownerOf: (name: string) => Package,
): UnresolvedTable[] {
  return tables.map((manifest) => {
    const { kind, name, fqn, sourceName, version, code: text } = manifest;
    const owner = ownerOf(manifest.package);
    const location = { file: join(owner.dir, manifest.path), line: 1 };
    const code = text === undefined ? undefined : () => ({ text, location });
    return { kind, name, owner, fqn, location, built: false, code, manifest, sourceName, version, specs: [] };
  });
}

/** Gives each spec to the tables that it describes, and adds those that specs alone declare. */
export function withSpecs(
  found: readonly UnresolvedTable[],
  specs: readonly PlacedSpec[],
  report: { readonly lostTests: Problems; readonly notices: string[]; readonly root: Package },
): UnresolvedTable[] {
  const drafts = new Set(found);
  const byKey = groupBy(found, (draft) => keyOf(draft.name, draft.sourceName, draft.version?.v));
  const named = (key: string, owner: Package, anywhere: boolean): UnresolvedTable[] => {
    const all = byKey.get(key) ?? [];
    const own = all.filter((draft) => draft.owner.name === owner.name);
    return own.length > 0 || !anywhere ? own : all;
  };
  const add = (draft: UnresolvedTable): UnresolvedTable => {
    const key = keyOf(draft.name, draft.sourceName, draft.version?.v);
    byKey.set(key, [...(byKey.get(key) ?? []), draft]);
    drafts.add(draft);
    return draft;
  };
  const latest = new Map(specs.flatMap(({ name, version }) => (version?.isLatest ? [[name, version.v] as const] : [])));

  /** The file `orders_v2.sql` is not a model of that name, but version 2 of `orders`. */
  function claimVersion(
    spec: PlacedSpec,
    { v, isLatest, definedIn }: NonNullable<TableSpec['version']>,
  ): UnresolvedTable[] {
    const names = [definedIn ?? `${spec.name}_v${v}`, ...(isLatest ? [spec.name] : [])];
    const files = names.map((name) => named(keyOf(name), spec.from.owner, false).filter((draft) => drafts.has(draft)));
    return (files.find((candidates) => candidates.length > 0) ?? []).map((file) => {
      drafts.delete(file);
      const fqn = [...file.fqn.slice(0, -1), spec.name, `v${v}`];
      return add({ ...file, name: spec.name, fqn, version: { v, latest: latest.get(spec.name) ?? v } });
    });
  }

  function describedBy(spec: PlacedSpec): UnresolvedTable[] {
    const { name, source, version, from } = spec;
    const described = named(keyOf(name, source?.name, version?.v), from.owner, !source && from.owner.isDbt).filter(
      (draft) => drafts.has(draft),
    );
    if (described.length > 0 || source) return described;
    return version ? claimVersion(spec, version) : named(keyOf(name, undefined, latest.get(name)), from.owner, false);
  }

  for (const spec of specs.toSorted((a, b) => Number(!a.version) - Number(!b.version))) {
    const described = describedBy(spec);
    const declared = described.length === 0 && declaresTable(spec) && draftOfSpec(spec, latest.get(spec.name));
    for (const draft of declared ? [add(declared)] : described) draft.specs.push(spec);
    if (declared || described.length > 0) continue;
    const message = `There is no ${spec.kind} named "${spec.name}"${spec.version ? ` at version ${spec.version.v}` : ''}.`;
    if (!holdsTests(spec)) continue;
    if (spec.from.owner !== report.root) {
      report.notices.push(`The package ${spec.from.owner.name} has tests that cannot run. ${message}`);
      continue;
    }
    const near = didYouMean(
      spec.name,
      found.map((draft) => draft.name),
    );
    const hint = near ?? 'Remove its spec, or declare the table under "sources:".';
    if (found.some(({ name }) => isSlipOf(spec.name, name))) report.lostTests.add(message, spec.location, hint);
    else
      add({
        ...draftOfSpec(spec, latest.get(spec.name)),
        specs: [spec],
        missing: new DqError(message, { location: spec.location, hint }),
      });
  }
  return [...drafts];
}

function declaresTable({ from, source, properties, config }: PlacedSpec): boolean {
  return (
    !from.owner.isDbt || source !== undefined || properties.has('relation') || DECLARING.some((key) => config.has(key))
  );
}

function draftOfSpec(spec: PlacedSpec, latest: string | undefined): UnresolvedTable {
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

export function keyOf(name: string, sourceName?: string, version?: string): string {
  return `${sourceName ?? ''}\n${name}\n${version ?? ''}`;
}

function snapshotsIn(file: string): (Code & { name: string })[] {
  const source = readTextFile(file).replace(/\{#.*?#\}/gs, (comment) => comment.replace(/[^\n]/g, ''));
  return [...source.matchAll(SNAPSHOT_START)].map((start) => {
    const [before, after] = [source.slice(0, start.index), source.slice(start.index + start[0].length)];
    const location = { file, line: before.split('\n').length };
    return { name: start[1] ?? '', text: after.split(SNAPSHOT_END)[0] ?? '', location };
  });
}

/** A Python model's `dbt.ref`, `dbt.source` and `dbt.config` calls take only literals, which read the same in Jinja. */
function templateOfPython(source: string): string {
  const code = source.replace(
    /("""[\s\S]*?"""|'''[\s\S]*?''')|("[^"\n]*"|'[^'\n]*')|#.*/g,
    (_, _long, text = '') => text,
  );
  const calls = code.matchAll(/\bdbt\.((?:ref|source|config)\((?:"[^"\n]*"|'[^'\n]*'|\([^()]*\)|[^()"'])*\))/g);
  return ["config(materialized='table')", ...[...calls].map((call) => call[1])].map((call) => `{{ ${call} }}`).join('');
}
