/** The parts of `graph` that only spec files declare: exposures, groups, and the semantic layer's resources. */
import { relativePath } from '../../../support/index.js';
import { type LazyFields, type Scope, unavailableField } from '../../../template/index.js';
import { entriesOf, scalarText } from '../../../yaml/index.js';
import { renderConfig } from '../../config/index.js';
import { scanReferences } from '../../graph/index.js';
import type { Package } from '../../model/index.js';
import { type Config, folderLayers, pick, textIn, textsIn } from '../../model/index.js';
import type { SpecFile } from '../../specs/index.js';
import { expandDocCalls } from '../description.js';
import { type JsonObject, jsonOfConfig } from '../node-fields.js';
import { parentIdsOf, referenceFields } from './dependencies.js';
import { type NodePlace, pathBelow } from './fields.js';
import { mappingIn, mappingsIn, type NodeSource, nullFields, withDefaults } from './node-source.js';

/** Each section's key, in a spec file and in `graph`, with the `resource_type` of its items. */
const SECTIONS = new Map([
  ['exposures', 'exposure'],
  ['groups', 'group'],
  ['metrics', 'metric'],
  ['semantic_models', 'semantic_model'],
  ['saved_queries', 'saved_query'],
]);

/** Keys whose templates dbt leaves for later, or for the semantic layer. */
const UNRENDERED = new Set(['description', 'filter', 'where', 'expr', 'group_by', 'order_by']);

/** One item of a section. `spec` is its rendered mapping, and `config` its config merged with that of its folders. */
interface Resource {
  readonly section: string;
  readonly id: string;
  readonly name: string;
  readonly from: SpecFile;
  readonly spec: Config;
  readonly config: Config;
  readonly writtenConfig: Config;
}

interface ResourceContext {
  readonly source: NodeSource;
  readonly all: readonly Resource[];
  readonly places: ReadonlyMap<string, NodePlace>;
}

/** Each section of `graph`, with its enabled resources by id. `places` has each table's place by its id. */
export async function readResources(
  source: NodeSource,
  places: ReadonlyMap<string, NodePlace>,
  scopeOf: (owner: Package) => Scope,
): Promise<LazyFields> {
  const all: Resource[] = [];
  for (const from of source.context.inventory.specs) {
    for (const section of SECTIONS.keys()) {
      for (const written of mappingsIn(entriesOf(from.root), section)) {
        const resource = await readResource(section, written, from, source.context.root, scopeOf(from.owner));
        if (withDefaults({ enabled: true }, resource.config).enabled) all.push(resource);
      }
    }
  }
  const fieldsOfSection = (section: string): LazyFields =>
    Object.fromEntries(
      all.filter((each) => each.section === section).map((each) => [each.id, fieldsOf(each, { source, all, places })]),
    );
  return Object.fromEntries([...SECTIONS.keys()].map((section) => [section, () => fieldsOfSection(section)]));
}

async function readResource(
  section: string,
  written: Config,
  from: SpecFile,
  root: Package,
  scope: Scope,
): Promise<Resource> {
  const rendering = { scope, skip: UNRENDERED };
  const spec = await renderConfig(written, rendering);
  const name = textIn(spec, 'name') ?? '';
  const { owner } = from;
  const inFolders = ({ dbt }: Package): Config[] =>
    folderLayers(mappingIn(dbt, section.replace('_', '-')), [owner.name, ...from.folders, name]);
  const layers = [...inFolders(owner), mappingIn(written, 'config'), ...(owner === root ? [] : inFolders(root))];
  const writtenConfig = new Map(layers.flatMap((layer) => [...layer]));
  const config = await renderConfig(writtenConfig, rendering);
  return { section, id: `${SECTIONS.get(section)}.${owner.name}.${name}`, name, from, spec, config, writtenConfig };
}

/** The resource as an entry of `graph`. */
function fieldsOf(resource: Resource, context: ResourceContext): LazyFields {
  const { section, id, name, from, spec, config } = resource;
  const file = relativePath(from.owner.dir, from.file);
  const description = expandDocCalls(textIn(spec, 'description'), context.source.context.host.doc);
  const meta = jsonOfConfig(new Map([...mappingIn(config, 'meta'), ...mappingIn(spec, 'meta')]));
  const tags = [...new Set([...textsIn(spec, 'tags'), ...textsIn(config, 'tags')])].sort();
  const owner = { email: null, name: null, ...jsonOfConfig(mappingIn(spec, 'owner')) };
  const identity = {
    name,
    resource_type: SECTIONS.get(section) ?? null,
    package_name: from.owner.name,
    path: pathBelow(from.owner.paths.specs, file),
    original_file_path: file,
    unique_id: id,
    description: description ?? null,
  };
  if (section === 'groups') return { ...identity, owner, config: { meta } };
  const common = {
    ...identity,
    fqn: [from.owner.name, ...from.folders, name],
    label: textIn(spec, 'label') ?? null,
    unrendered_config: jsonOfConfig(resource.writtenConfig),
    created_at: performance.timeOrigin / 1000,
  };
  const settings = { ...jsonOfConfig(config), enabled: true, meta };
  if (section === 'exposures') {
    const own = { ...withDefaults(nullFields('type', 'maturity', 'url'), spec), owner, meta, tags };
    const reads = readsOf(textsIn(spec, 'depends_on'), from, context);
    return { ...common, ...own, ...reads, description: description ?? '', config: { ...settings, tags } };
  }
  const group = textIn(config, 'group') ?? null;
  const semantic = { ...common, group, metadata: null, config: { ...settings, group } };
  if (section === 'semantic_models') return { ...semantic, ...semanticModelFields(resource, context) };
  if (section === 'metrics') {
    return { ...semantic, ...metricFields(resource, context), description: description ?? '', meta, tags };
  }
  // The remaining section is `saved_queries`.
  const parameters = mappingIn(spec, 'query_params');
  return {
    ...semantic,
    config: { export_as: null, schema: null, cache: { enabled: false }, ...semantic.config },
    query_params: {
      ...withDefaults({ metrics: [], group_by: [], order_by: [], limit: null }, parameters),
      where: filterOf(parameters, 'where'),
    },
    exports: spec.has('exports') ? unavailableSemanticField('exports', id) : [],
    depends_on: { macros: [], nodes: metricIdsOf(textsIn(parameters, 'metrics'), context) },
    refs: [],
    tags,
  };
}

/**
 * `refs`, `sources`, `metrics` and `depends_on`, from calls as a spec writes them: `ref('orders')`, `metric('sales')`.
 */
function readsOf(calls: readonly string[], { file, owner }: SpecFile, context: ResourceContext): LazyFields {
  const text = calls.join('\n');
  const references = scanReferences({ text, location: { file } });
  const metrics = [...text.matchAll(/\bmetric\s*\(\s*['"](\w+)['"]\s*\)/g)].map(([, name = '']) => name);
  const nodes = [...parentIdsOf(context.source.known(references, owner)), ...metricIdsOf(metrics, context)];
  return { ...referenceFields(references), metrics: metrics.map((name) => [name]), depends_on: { macros: [], nodes } };
}

function metricIdsOf(names: readonly string[], { all }: ResourceContext): string[] {
  return names.flatMap((name) => all.find((each) => each.section === 'metrics' && each.name === name)?.id ?? []);
}

function semanticModelFields({ spec, from }: Resource, context: ResourceContext): LazyFields {
  const model = textIn(spec, 'model') ?? '';
  const { refs = [], depends_on = null } = readsOf([model], from, context);
  const [table] = context.source.known(scanReferences({ text: model, location: { file: from.file } }), from.owner);
  const place = table && context.places.get(table.id);
  const elements = (key: string, defaults: JsonObject): JsonObject[] =>
    mappingsIn(spec, key).map((element) => {
      const fields = withDefaults({ ...nullFields('name', 'description', 'label', 'expr'), ...defaults }, element);
      if (element.has('type_params')) {
        fields.type_params = { validity_params: null, ...jsonOfConfig(mappingIn(element, 'type_params')) };
      }
      return { ...fields, config: { meta: jsonOfConfig(mappingIn(mappingIn(element, 'config'), 'meta')) } };
    });
  const measure = nullFields('agg', 'agg_params', 'non_additive_dimension', 'agg_time_dimension');
  return {
    ...withDefaults(nullFields('model', 'defaults', 'primary_entity'), spec),
    node_relation: place
      ? {
          alias: place.identifier,
          schema_name: place.schema,
          database: place.database,
          relation_name: place.relationName,
        }
      : null,
    entities: elements('entities', nullFields('type', 'role')),
    measures: elements('measures', { ...measure, create_metric: false }),
    dimensions: elements('dimensions', { ...nullFields('type', 'type_params', 'metadata'), is_partition: false }),
    refs,
    depends_on,
  };
}

/** dq gives `type_params` and `depends_on` only for a simple metric, which names one measure. */
function metricFields({ id, spec }: Resource, context: ResourceContext): LazyFields {
  const parameters = mappingIn(spec, 'type_params');
  const written = parameters.get('measure')?.value;
  const name = scalarText(written) ?? textIn(entriesOf(written), 'name');
  const fields = {
    ...withDefaults(nullFields('type', 'time_granularity'), spec),
    filter: filterOf(spec, 'filter'),
    sources: [],
    refs: [],
    metrics: [],
  };
  if (textIn(spec, 'type') !== 'simple' || name === undefined) {
    return {
      ...fields,
      type_params: unavailableSemanticField('type_params', id),
      depends_on: unavailableSemanticField('depends_on', id),
    };
  }
  const measure = {
    name,
    filter: filterOf(entriesOf(written), 'filter'),
    ...withDefaults({ alias: null, join_to_timespine: false, fill_nulls_with: null }, entriesOf(written)),
  };
  const modelsWithMeasure = context.all.filter((each) =>
    mappingsIn(each.spec, 'measures').some((candidate) => textIn(candidate, 'name') === name),
  );
  return {
    ...fields,
    type_params: {
      ...nullFields('numerator', 'denominator', 'expr', 'window', 'grain_to_date'),
      ...nullFields('conversion_type_params', 'cumulative_type_params', 'metric_aggregation_params'),
      ...jsonOfConfig(pick(parameters, ['expr'])),
      measure,
      input_measures: [measure],
      metrics: [],
    },
    depends_on: { macros: [], nodes: modelsWithMeasure.map((model) => model.id) },
  };
}

function filterOf(holder: Config, key: string): LazyFields | null {
  const conditions = textsIn(holder, key);
  return conditions.length > 0 ? { where_filters: conditions.map((text) => ({ where_sql_template: text })) } : null;
}

function unavailableSemanticField(field: string, id: string): () => never {
  return unavailableField(`the ${field} of ${id}`, "it does not resolve dbt's semantic layer");
}
