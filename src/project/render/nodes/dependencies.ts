/** The fields of a node that say what it reads: `refs`, `sources` and `depends_on`. */
import { unique } from '../../../support/index.js';
import { type LazyFields, type LazyJson, parseTemplate, unavailableField } from '../../../template/index.js';
import { containsTemplate } from '../../config/index.js';
import type { Reference } from '../../graph/index.js';
import type { TemplateNode } from '../node-fields.js';
import { type NodeSource, packageOfNode, versionValueOf } from './node-source.js';

/** The names that a template may call and that are no macros. */
const CONTEXT_FUNCTIONS = new Set(['ref', 'source', 'config', 'var', 'env_var', 'this', 'target', 'log', 'print']);

export function referenceFields(references: readonly Reference[]): LazyFields {
  // A reference with a `sourceName` is a `source()` call, and any other a `ref()`.
  const refs = references.filter(({ sourceName }) => sourceName === undefined);
  return {
    refs: refs.map((ref) => ({ name: ref.name, package: ref.package ?? null, version: versionValueOf(ref.version) })),
    sources: sourceNamesOf(references),
  };
}

/** The ids of the tables, with sources first as in dbt. */
export function parentIdsOf(parents: readonly Pick<TemplateNode, 'id' | 'kind'>[]): string[] {
  const ordered = parents.toSorted((a, b) => Number(b.kind === 'source') - Number(a.kind === 'source'));
  return unique(ordered.map(({ id }) => id));
}

export function dependencyFields(node: TemplateNode, source: NodeSource): LazyFields {
  const { generic, parents = [] } = node;
  const references = [...(node.references ?? [])];
  if (generic) {
    const { name, sourceName, version, location } = generic.attachedTo;
    references.push({ name, sourceName, version: version?.v, location });
  }
  const macros = (): LazyJson => listMacroIds(node, source);
  if (node.kind === 'seed') return { depends_on: { macros } };
  const nodes = (): string[] => parentIdsOf([...source.known(references, packageOfNode(node, source)), ...parents]);
  const fields = { ...referenceFields(references), metrics: [], functions: [], depends_on: { macros, nodes } };
  if (!node.isFromManifest) return fields;
  // `--manifest` gives a node's parents, but not the `ref()` calls that named them.
  const refs = unavailableField(`the refs of ${node.id}`, 'with --manifest it does not read the model');
  return { ...fields, refs, sources: sourceNamesOf(parents) };
}

function sourceNamesOf(tables: readonly Pick<Reference, 'name' | 'sourceName'>[]): string[][] {
  return tables.flatMap(({ sourceName, name }) => (sourceName === undefined ? [] : [[sourceName, name]]));
}

/**
 * The ids of the macros that the node calls directly, for `depends_on.macros`. dbt records them as it renders, while dq
 * reads the text. So this throws where the text does not settle it, as when a call may be under an `if`.
 */
function listMacroIds(node: TemplateNode, source: NodeSource): string[] {
  const { macros, projectName } = source.context.host;
  const { generic, code, checkCode, config } = node;
  const giveUp = unavailableField(`the macros that ${node.id} depends on`, 'it does not trace calls as dbt does');
  const idOf = (name: string): string | undefined => {
    const macro = macros.find(node.package, name) ?? macros.find(projectName, name);
    return macro && `macro.${macro.packageName}.${name}`;
  };
  if (generic) {
    const id = `macro.${checkCode?.macro?.packageName ?? generic.package ?? 'dbt'}.test_${generic.type}`;
    // Rendering a generic test calls `get_where_subquery`. dbt parses `not_null` and `unique` without rendering them.
    const isRendered = id !== 'macro.dbt.test_not_null' && id !== 'macro.dbt.test_unique';
    return isRendered ? [id, idOf('get_where_subquery') ?? 'macro.dbt.get_where_subquery'] : [id];
  }
  const hooks = [...config].filter(([key]) => /^(pre|post)[-_]hook$/.test(key));
  if (node.isFromManifest || hooks.some(([, { value }]) => containsTemplate(value))) return giveUp();
  if (!code) return [];
  const isCalled = (name: string): boolean => new RegExp(`\\b${name}\\s*[(.]`).test(code.text);
  const { reads } = parseTemplate(code.text, code.location);
  const names = [...reads].filter((name) => isCalled(name) && (idOf(name) || !CONTEXT_FUNCTIONS.has(name)));
  if (names.length > 0 && /\b(if|for)\b/.test(code.text)) return giveUp();
  return names.map((name) => idOf(name) ?? giveUp());
}
