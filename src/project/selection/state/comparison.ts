/** Compares the nodes of one target's graph with an earlier manifest, as `state:modified` and its sub-selectors do. */
import { DqError, Problems, parseIsoDate } from '../../../support/index.js';
import { booleanOf, entriesOf } from '../../../yaml/index.js';
import { templatesIn } from '../../config/index.js';
import type { TableNode } from '../../graph/index.js';
import type { GraphNode } from '../../model/index.js';
import { type Config, textIn } from '../../model/index.js';
import type { Target } from '../../render/index.js';
import type { Manifest, ManifestNode } from './artifacts.js';
import { type Aspect, type Change, type Changes, combineChanges } from './change.js';
import type { CompareContext } from './compare-context.js';
import { compareContract, hasContract } from './compare-contract.js';
import { compareExposure } from './compare-exposure.js';
import { MacroChanges } from './compare-macros.js';
import { compareSource } from './compare-source.js';
import { compareTable, findTableEntries, readRawCode } from './compare-table.js';
import { compareTest } from './compare-test.js';
import { compareUnitTest } from './compare-unit-test.js';
import { asList, asObject } from './json.js';
import type { SpecFiles } from './spec-entries.js';

/** The aspects that each kind of node has, all of which a new node modifies. */
const NEW_SOURCE: Changes = { configs: 'modified', relation: 'modified', other: 'modified' };
const NEW_EXPOSURE: Changes = { configs: 'modified', other: 'modified' };
const NEW_UNIT_TEST: Changes = { other: 'modified' };
const NEW_NODE: Changes = { ...NEW_SOURCE, body: 'modified', persisted_descriptions: 'modified', contract: 'modified' };
const NEW_BY_KIND: Readonly<Record<string, Changes>> = {
  source: NEW_SOURCE,
  exposure: NEW_EXPOSURE,
  unit_test: NEW_UNIT_TEST,
};

export class StateComparison {
  private readonly context: CompareContext;
  private readonly tables: ReadonlyMap<GraphNode, TableNode>;
  private readonly changes = new Map<GraphNode, Changes>();

  constructor(
    private readonly manifest: Manifest,
    target: Target,
    specFiles: SpecFiles,
    currentManifest?: Manifest,
  ) {
    const macros = new MacroChanges(manifest, target);
    this.context = {
      target,
      macros,
      specFiles,
      currentManifest,
      comparesUnrendered: comparesUnrendered(target, manifest),
    };
    this.tables = new Map(target.tables.map((table) => [table, table]));
  }

  /**
   * Whether the manifest lacks the node. A spec whose model does not exist is not new, and nor is a test that dbt
   * dropped for naming a missing table, as long as that table is still missing.
   */
  isNew(node: GraphNode): boolean {
    if (this.manifest.nodes.has(node.id)) return false;
    const table = this.tables.get(node);
    if (table) return !isMissing(table);
    const [dropped] = this.manifest.disabled.get(node.id) ?? [];
    const exists = (name: unknown): boolean =>
      this.context.target.tables.some((each) => each.name === name && !isMissing(each));
    return asList(dropped?.refs).every((ref) => exists(asObject(ref).name ?? asList(ref).at(-1)));
  }

  /** Whether one aspect of the node has changed, or with no `aspect` whether any has. */
  changeOf(node: GraphNode, aspect?: Aspect): Change {
    const changes = this.changes.get(node) ?? this.compare(node);
    this.changes.set(node, changes);
    if (aspect) return changes[aspect] ?? 'same';
    // For a generic test, dbt has `modified.body` and `modified.relation`, but plain `state:modified` ignores both.
    const isGenericTest = node.kind === 'test' && !node.checkCode?.sql;
    return combineChanges(Object.values(isGenericTest ? { ...changes, body: 'same', relation: 'same' } : changes));
  }

  /** As in dbt, breaking the contract of a versioned model is an error. For any other model, this returns a warning. */
  validateContracts(): string[] {
    const problems = new Problems();
    const warnings: string[] = [];
    const action = this.context.target.context.dbtFlags.actionFor('UnversionedBreakingChange');
    const models = new Map(
      [...this.tables.values()].filter((table) => table.enabled && !isMissing(table)).map((table) => [table.id, table]),
    );
    for (const [id, earlier] of this.manifest.nodes) {
      if (earlier.resource_type !== 'model' || !hasContract(earlier)) continue;
      const model = models.get(id);
      const breaks = this.listContractBreaks(model, earlier);
      if (breaks.length === 0) continue;
      const message = `The contract of ${model?.label ?? earlier.name} is broken: ${breaks.join('; ')}.`;
      if (earlier.version != null || action === 'error') {
        problems.add(message, model?.location, 'Make the change in a new version of the model.', 'gate_blocked');
      } else if (action !== 'silence') {
        warnings.push(message);
      }
    }
    problems.throwIfAny();
    return warnings;
  }

  private listContractBreaks(model: TableNode | undefined, earlier: ManifestNode): readonly string[] {
    if (model) {
      return compareContract(model, findTableEntries(model, this.context), earlier, this.manifest.adapterType).breaks;
    }
    const deprecatedAt = parseIsoDate(String(earlier.deprecation_date));
    return deprecatedAt && deprecatedAt < new Date() ? [] : ['it is removed or disabled'];
  }

  private compare(node: GraphNode): Changes {
    const earlier = this.manifest.nodes.get(node.id);
    const table = this.tables.get(node);
    if (!earlier && !this.isNew(node)) return {};
    try {
      const macros = this.context.macros.compare(listTemplates(node, table), earlier);
      if (!earlier) return { ...(NEW_BY_KIND[node.kind] ?? NEW_NODE), macros };
      const changes = this.compareContents(node, table, earlier);
      // A table that dq cannot render may have config that dq did not see.
      return { ...changes, macros, ...(table?.error && { configs: 'unsure', relation: 'unsure' }) };
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
      return Object.fromEntries([...Object.keys(NEW_NODE), 'macros'].map((aspect) => [aspect, 'unsure']));
    }
  }

  private compareContents(node: GraphNode, table: TableNode | undefined, earlier: ManifestNode): Changes {
    if (table) return (table.kind === 'source' ? compareSource : compareTable)(table, earlier, this.context);
    if (node.kind === 'test') return compareTest(node, earlier, this.context);
    if (node.kind === 'exposure') return compareExposure(node, earlier, this.context);
    return compareUnitTest(node, earlier, this.context);
  }
}

/** The table has a spec with tests, and no file. */
function isMissing({ error, built, code }: TableNode): boolean {
  return error?.code === 'unknown_table' && !built && !code;
}

/** The templates in which the node may call a macro: its code, hooks, arguments and config. */
function listTemplates({ kind, config, checkCode, check }: GraphNode, table: TableNode | undefined): string[] {
  const inConfig = (settings: Config | undefined): string[] =>
    [...(settings?.values() ?? [])].flatMap(({ value }) => templatesIn(value)).map(({ text }) => text);
  if (table) return table.kind === 'source' ? [] : [readRawCode(table), ...inConfig(config)];
  if (!checkCode || kind === 'unit_test') return [];
  // A generic test has no template, so one is made up that names the macros which dbt would call for it.
  const code = checkCode.sql?.text ?? `{{ ${checkCode.macro?.name ?? ''} test_${check?.type} get_where_subquery }}`;
  return [code, ...[checkCode.arguments, ...checkCode.configs].flatMap(inConfig)];
}

/** The project's setting of dbt's flag, or else the default of the release that wrote the manifest. */
function comparesUnrendered({ context }: Target, { dbtVersion }: Manifest): boolean {
  const flags = entriesOf(context.root.dbt.get('flags')?.value);
  const isOnByDefault = dbtVersion.localeCompare('1.12', 'en', { numeric: true }) >= 0;
  return booleanOf(textIn(flags, 'state_modified_compare_more_unrendered_values') ?? '') ?? isOnByDefault;
}
