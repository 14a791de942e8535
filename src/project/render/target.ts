/**
 * Reads a project's specs and tables for one `--target`, and hands out a `RelationResolver` for each warehouse.
 * `loadProject` makes one `Target` for each target, then adds the checks to it.
 */

import { join } from 'node:path';
import { DqError, unique } from '../../support/index.js';
import { parseTemplate, settingsScope, type Value } from '../../template/index.js';
import type { WarehouseConfig } from '../../warehouse/index.js';
import { booleanOf, entriesOf } from '../../yaml/index.js';
import {
  RENDERED_LATER,
  renderConfig,
  type SpecParseContext,
  targetVariableOf,
  validateMeta,
  warningsFor,
} from '../config/index.js';
import {
  applySourceOverrides,
  attachSpecs,
  buildTableNode,
  FolderConfig,
  findTablesInFiles,
  findTablesInManifest,
  type Reference,
  scanReferences,
  TableIndex,
  type TableNode,
  type TemplateParseResult,
  tableLabelOf,
  type UnresolvedTable,
} from '../graph/index.js';
import { hasIngestionSettings } from '../ingestion/index.js';
import type { Code, GraphNode, Package } from '../model/index.js';
import { type Config, folderLayers, NO_CONFIG, pick, textIn, textsIn } from '../model/index.js';
import type { ProjectContext, SpecFile } from '../specs/index.js';
import { RENDERED_SECTIONS, readSpecs, type Specs, TABLE_META } from '../specs/index.js';
import type { TemplateNode } from './node-fields.js';
import { mappingIn, mappingsIn, type SpecMapping } from './nodes/node-source.js';
import { listOwnTestMacroNotices } from './own-test-macros.js';
import { callsConfig, collectParseResult, upToLastConfig } from './parse-result.js';
import { type Deferral, RelationResolver, type ResolverContext } from './relation-resolver.js';

/** The project's tables as one `--target` sees them. Templates may give each target other tables, in other places. */
export class Target implements ResolverContext {
  readonly folders: FolderConfig;
  readonly specs: (Specs & { readonly from: SpecFile })[] = [];
  /** The graph's nodes that are not tables: exposures, and the checks that `loadProject` adds. */
  readonly leaves: GraphNode[] = [];
  /** Present under `--defer`. */
  deferral?: Deferral;
  /** Set if the command's PATH arguments leave some tests unread. It reads the target with all of them, for `graph`. */
  readWhole?: () => Promise<Target>;
  private readonly specFiles = new Map<string, SpecMapping>();
  private index?: TableIndex;
  private readonly resolvers = new Map<string, RelationResolver>();

  private constructor(
    readonly context: ProjectContext,
    readonly warehouse: WarehouseConfig,
  ) {
    this.folders = new FolderConfig(context.root, warehouse.dialect.keyAliases);
  }

  static async read(context: ProjectContext, warehouse: WarehouseConfig): Promise<Target> {
    const target = new Target(context, warehouse);
    await target.readSpecs();
    await target.readTables();
    await target.addExposures();
    context.notices.push(...listOwnTestMacroNotices(context, warehouse));
    return target;
  }

  get quoting(): Config {
    return this.folders.quoting;
  }

  get tables(): readonly TableNode[] {
    return this.index?.tables ?? [];
  }

  /** The resolver for the target's own warehouse. */
  get defaultResolver(): RelationResolver {
    return this.cachedResolver(this.warehouse);
  }

  /** The resolver for the warehouse of this name. */
  async resolverFor(name: string): Promise<RelationResolver> {
    return this.cachedResolver(await this.context.warehouses.get(name));
  }

  find(reference: Reference, from: Package): TableNode {
    if (!this.index) throw new Error('A table was looked up before all tables were read.');
    return this.index.find(reference, from);
  }

  /** The warehouses that the table is in: those that it names, or else the target's own. */
  warehouseNamesOf(table: TableNode): readonly string[] {
    return table.warehouses.length > 0 ? table.warehouses : [this.warehouse.name];
  }

  /** How strictly to read this package's specs, and where to record their problems. */
  parseContext(owner: Package): SpecParseContext {
    const { root, problems, library } = this.context;
    const warnings = warningsFor(owner, owner === root, this.context.warnings);
    const { keyAliases } = this.warehouse.dialect;
    return { problems, warnings, keyAliases, lenient: owner.isDbt, isTestName: (name) => library.has(name) };
  }

  /** dbt's `graph` variable, with each table's relation in the resolver's warehouse. */
  async graphValue(resolver: RelationResolver): Promise<Value> {
    const { buildGraphVariable } = await import('./graph-variable.js');
    const whole = await this.readWhole?.();
    return whole ? whole.graphValue(whole.cachedResolver(resolver.warehouse)) : buildGraphVariable(this, resolver);
  }

  testsUnder(tableId: string): readonly TemplateNode[] {
    return this.leaves.filter(({ generic }: TemplateNode) => generic?.attachedTo.id === tableId);
  }

  specFileAt(file: string): SpecMapping | undefined {
    return this.specFiles.get(file);
  }

  private cachedResolver(warehouse: WarehouseConfig): RelationResolver {
    const resolver = this.resolvers.get(warehouse.name) ?? new RelationResolver(warehouse, this);
    this.resolvers.set(warehouse.name, resolver);
    return resolver;
  }

  private async readSpecs(): Promise<void> {
    const { root, packages, inventory, host, commandLine, problems } = this.context;
    const target = targetVariableOf(this.warehouse);
    // As in dbt, `var()` in `dbt_project.yml` sees only the variables of `--vars`.
    const dbtProjectScope = settingsScope({ ...commandLine, target });
    for (const owner of [root, ...packages]) {
      const scope = settingsScope({ ...host, target }, { package: owner.name });
      await this.folders.add(owner, { dbt: dbtProjectScope, dq: scope }, this.parseContext(owner));
      for (const from of inventory.specs.filter((file) => file.owner === owner)) {
        const written = entriesOf(from.root);
        const rendered = await renderConfig(pick(written, RENDERED_SECTIONS), {
          scope,
          problems,
          skip: RENDERED_LATER,
        });
        const node =
          from.root.kind === 'map' ? { ...from.root, entries: new Map([...written, ...rendered]) } : from.root;
        this.specFiles.set(from.file, { rendered: entriesOf(node), written });
        this.specs.push({ ...readSpecs(node, this.parseContext(owner)), from });
      }
    }
  }

  private async readTables(): Promise<void> {
    const { root, packages, manifest, problems, warnings, notices, warehouses } = this.context;
    const owners = new Map([root, ...packages].map((owner) => [owner.name, owner]));
    // A manifest may name a package that is not installed. It is given the root's settings.
    const ownerOf = (name: string): Package =>
      owners.get(name) ?? { ...root, name, dir: join(root.dir, root.installPath, name) };
    const found = manifest ? findTablesInManifest(manifest, ownerOf) : [...owners.values()].flatMap(findTablesInFiles);
    const tables: TableNode[] = [];
    // A test that would not run, as under a misspelt model's name, is recorded in `lostTests`.
    const unresolvedTables = attachSpecs(found, applySourceOverrides(this.specs), {
      lostTests: warnings.lostTests,
      dropsStaleTests: this.context.lostTestsMode === 'warn',
      notices,
      root,
    });
    for (const unresolved of unresolvedTables) {
      const table = await buildTableNode(unresolved, {
        folders: this.folders,
        problems,
        parse: (...args) => this.parse(...args),
      });
      if (table.enabled) {
        for (const name of table.warehouses) warehouses.validateName(name, table.config.get('warehouse')?.location);
        // `missing` is the error for a table that has a spec with tests, and no model file.
        if (unresolved.missing && this.context.inventory.isIncluded(table.file))
          this.context.unknownTables.push(unresolved.missing);
        if (hasIngestionSettings(table, this.folders)) {
          const { readLoader } = await import('../ingestion/loader.js');
          table.loader = readLoader(table, this.folders, this.context);
        }
      }
      tables.push(table);
    }
    this.index = new TableIndex(tables, root, this.quoting, (name) => this.warehouse.files?.find(name) !== undefined);
    const byId = new Map(tables.filter((table) => table.enabled).map((table) => [table.id, table]));
    for (const [at, table] of tables.entries()) {
      const manifestParents = (unresolvedTables[at]?.manifest?.parentIds ?? []).flatMap((id) => byId.get(id) ?? []);
      table.parents.push(...unique([...manifestParents, ...this.known(table.references, table.owner)]));
      if (table.enabled) this.noteBrokenReferences(table.label, table.references, table.owner);
    }
  }

  private async addExposures(): Promise<void> {
    const { root, host, problems } = this.context;
    for (const { exposures, from } of this.specs) {
      const written = new Map(
        mappingsIn(entriesOf(from.root), 'exposures').map((spec) => [textIn(spec, 'name'), spec]),
      );
      for (const { name, dependsOn } of exposures) {
        const { owner, file } = from;
        const references = scanReferences({ text: dependsOn.join('\n'), location: { file } });
        const parents = this.known(references, owner);
        const place = { package: owner.name, packageDir: owner.dir, file, fqn: [owner.name, ...from.folders, name] };
        const inFolders = ({ dbt }: Package): Config[] => folderLayers(mappingIn(dbt, 'exposures'), place.fqn);
        const spec = written.get(name) ?? NO_CONFIG;
        const layers = [...inFolders(owner), mappingIn(spec, 'config'), ...(owner === root ? [] : inFolders(root))];
        const scope = settingsScope({ ...host, target: targetVariableOf(this.warehouse) }, { package: owner.name });
        const settings = pick(new Map(layers.flatMap((layer) => [...layer])), ['enabled', 'tags']);
        const config = await renderConfig(settings, { scope, problems });
        if (booleanOf(textIn(config, 'enabled') ?? '') === false) continue;
        this.noteBrokenReferences(`The exposure ${name}`, references, owner);
        this.leaves.push({
          ...place,
          id: `exposure.${owner.name}.${name}`,
          kind: 'exposure',
          name,
          parents,
          tags: unique([...textsIn(spec, 'tags'), ...textsIn(config, 'tags')]),
          config,
        });
      }
    }
  }

  /**
   * The enabled tables among those referenced. Unknown ones are skipped: dq builds nothing, so a model's broken
   * reference matters only to a check that inlines that model.
   */
  known(references: readonly Reference[], from: Package): TableNode[] {
    return references.flatMap((reference) => {
      try {
        return [this.find(reference, from)].filter((table) => table.enabled);
      } catch (error) {
        if (error instanceof DqError) return [];
        throw error;
      }
    });
  }

  /** dbt refuses a project in which a node refers to a missing or disabled table, whatever is selected. */
  private noteBrokenReferences(label: string, references: readonly Reference[], owner: Package): void {
    const { lacksPackages, manifest, notices } = this.context;
    if (!owner.isDbt || lacksPackages || manifest) return;
    const broken = unique(references.filter((each) => this.known([each], owner).length === 0).map(tableLabelOf));
    if (broken.length === 0) return;
    notices.push(`${label} refers to what is missing or disabled: ${broken.join(', ')}. dbt would stop at this.`);
  }

  /** Renders a table's template without a warehouse, to collect its references and `config()` calls. */
  private async parse(
    { kind, name, owner, fqn, location }: UnresolvedTable,
    config: Config,
    code: Code,
  ): Promise<TemplateParseResult> {
    const node = {
      id: `${kind}.${owner.name}.${name}`,
      kind,
      name,
      fqn,
      config,
      package: owner.name,
      packageDir: owner.dir,
      file: location.file,
    };
    const render = (text: string): Promise<TemplateParseResult> => {
      const context = this.defaultResolver.parseOnlyContext({ node, owner, warehouseNames: [] });
      return collectParseResult(context, () => context.render(parseTemplate(text, code.location)));
    };
    let parsed = await render(code.text);
    if (parsed.error) {
      // The template failed, but checks on a stored table need only its config, and selection only its references. So
      // render it just up to its last `config()` call, unless a macro that it uses may call `config()` too, and find
      // the references by scanning its text.
      const macros = [...this.context.host.macros.reachableFrom(code.text)];
      const macroMaySetConfig = macros.some(({ source }) => callsConfig(source));
      const configPart = macroMaySetConfig ? parsed : await render(upToLastConfig(code.text));
      const references = [...parsed.references, ...scanReferences(code)];
      parsed = { ...(configPart.error ? parsed : configPart), references };
    }
    for (const layer of parsed.layers) validateMeta(layer, TABLE_META, this.parseContext(owner));
    return parsed;
  }
}
