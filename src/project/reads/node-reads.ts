/** Finds the tables and macros that one table, check or hook may read, on any branch of its templates. */

import { existsSync } from 'node:fs';
import type { CheckType } from '../../check-types/index.js';
import { builtinCheckTypes } from '../../check-types/index.js';
import { DqError, readTextFile } from '../../support/index.js';
import type { Macro, Template } from '../../template/index.js';
import { childrenOf, isNull, type YamlNode } from '../../yaml/index.js';
import { referenceOf } from '../checks/index.js';
import { templatesIn } from '../config/index.js';
import type { TableNode } from '../graph/index.js';
import type { CheckCode, Code, Package } from '../model/index.js';
import { pick, textIn } from '../model/index.js';
import type { Target } from '../render/index.js';
import { COMPUTED, KNOWN_TABLE, type Outline, UnknownReadsError } from './outline.js';
import { changesOtherObjects } from './sql-definitions.js';
import { assertOnlyKnownTables } from './sql-tables.js';
import { TABLE_PARAMETER, TemplateTracer, type Variables } from './template-tracer.js';

export interface Reads {
  readonly tables: readonly TableNode[];
  readonly macros: ReadonlySet<Macro>;
  /** Why the lists may be incomplete, worded to follow "it …". */
  readonly unknown?: string;
  /** Whether its SQL may create, alter or drop something that other tables use, such as a function. */
  readonly changesObjects?: boolean;
}

const HOOK_KEYS = ['pre_hook', 'post_hook', 'pre-hook', 'post-hook', 'sql_header'];
/** The settings of a check whose values are SQL. */
const SQL_SETTINGS = ['where', 'fail_calc', 'error_if', 'warn_if'];

export function traceCode({ text, location }: Code, owner: Package, target: Target): Reads {
  return trace(owner, target, [text], (tracer) => [tracer.traceText(text, location)]);
}

/** Traces a macro that dbt or dq calls implicitly. The tables passed to it are traced with their own nodes. */
export function traceUnnamedMacro(macro: Macro, target: Target): Reads {
  return trace(target.context.root, target, [macro.name], (tracer) => {
    const given = macro
      .definition()
      .parameters.map(({ name }) => (TABLE_PARAMETER.test(name) ? KNOWN_TABLE : COMPUTED));
    return [tracer.traceMacro(macro, given, new Map())];
  });
}

export function traceTable(table: TableNode, target: Target): Reads {
  const { file, owner, config } = table;
  const settings = [...pick(config, ['incremental_predicates']).values()].map(({ value }) => value);
  // A table from dbt's manifest has its code only if it is ephemeral. That of the others is read from their files.
  const lacksCode = !table.code && /\.(sql|py)$/i.test(file);
  const code = lacksCode && existsSync(file) ? { text: readTextFile(file), location: { file } } : table.code;
  return trace(owner, target, [code?.text ?? ''], (tracer) => {
    if (table.error || (lacksCode && !code)) throw new UnknownReadsError('cannot be read');
    if (/\.py$/i.test(file)) throw new UnknownReadsError('is written in Python');
    const sql = code?.text.replace(/\{%-?\s*(snapshot\s+\w+|endsnapshot)\s*-?%\}/g, '') ?? '';
    return [tracer.traceText(sql, code?.location ?? { file }), ...settings.map((node) => traceYaml(node, tracer))];
  });
}

export function traceTableHooks({ config, owner }: TableNode, target: Target): Reads {
  const hooks = [...pick(config, HOOK_KEYS).values()].map(({ value }) => value);
  return trace(owner, target, textsOf(hooks), (tracer) => hooks.map((hook) => traceYaml(hook, tracer)));
}

export function traceCheck(code: CheckCode, target: Target): Reads {
  const { owner, sql, macro, type, configs } = code;
  const userType = type && type !== builtinCheckTypes().get(type.name) ? type : undefined;
  const given = new Map([...(code.arguments ?? [])].map(([name, { value }]) => [name, value]));
  for (const [name, declaration] of type?.arguments ?? []) {
    if (declaration.default && !given.has(name)) given.set(name, declaration.default);
  }
  const settings = configs.flatMap((config) =>
    [...config].flatMap(([key, { value }]) => (SQL_SETTINGS.includes(key) ? [value] : templatesIn(value))),
  );
  const texts = [sql?.text ?? '', macro?.name ?? '', ...textsOf([...given.values(), ...settings])];
  if (userType) texts.push(readTextFile(userType.location.file));
  // Unless `quote` is off or is a template, a list of values becomes string literals, which cannot read a table.
  const quote = ['quote', 'quote_values'].flatMap((name) => textIn(code.arguments ?? new Map(), name) ?? [])[0];
  const quotesValues = !/^(false|no|off)$|\{/i.test(quote ?? '');

  return trace(owner, target, texts, (tracer) => {
    if (!sql && !macro && !type) throw new UnknownReadsError('is of a type that dq does not have');
    const variables: Variables = new Map([['model', KNOWN_TABLE]]);
    const outlines = settings.map((node) => traceYaml(node, tracer));
    for (const [name, node] of given) {
      const kind = type?.arguments.get(name)?.type;
      const reference = kind === 'relation' && !macro ? referenceOf(node, { owner, target }) : undefined;
      if (reference) tracer.references.push(reference);
      const isPlainText = kind === 'values' && quotesValues && !macro && templatesIn(node).length === 0;
      let outline = COMPUTED;
      if (reference) outline = KNOWN_TABLE;
      else if (!isPlainText) outline = traceYaml(node, tracer);
      variables.set(name, outline);
      outlines.push(kind === 'relation' && !isNull(node) ? `from ${outline}` : outline);
    }
    if (sql) outlines.push(tracer.traceText(sql.text, sql.location));
    if (macro) outlines.push(tracer.traceMacro(macro, [], variables));
    return userType ? [...outlines, ...traceCheckType(userType, variables, tracer)] : outlines;
  });
}

function traceCheckType(type: CheckType, variables: Variables, tracer: TemplateTracer): Outline[] {
  const traceTemplate = ({ body, location }: Template): Outline => tracer.traceBody(body, location, new Map(variables));
  for (const [name, template] of type.fragments) variables.set(name, traceTemplate(template));
  return templatesOfShape(type.shape).map(traceTemplate);
}

/** Every parsed template in a check type's `shape`, the nested object that says how its SQL is built. */
function templatesOfShape(part: unknown): Template[] {
  if (typeof part !== 'object' || part === null) return [];
  if ('body' in part && 'reads' in part) return [part as Template];
  return (part instanceof Map ? [...part.values()] : Object.values(part)).flatMap(templatesOfShape);
}

function traceYaml(node: YamlNode, tracer: TemplateTracer): Outline {
  if (node.kind === 'scalar') return tracer.traceText(node.text, node.location);
  return tracer.computedFrom(childrenOf(node).map((child) => traceYaml(child, tracer)));
}

function textsOf(nodes: readonly YamlNode[]): string[] {
  return nodes.flatMap(templatesIn).map(({ text }) => text);
}

/**
 * Runs `buildOutlines`, and checks that the outlines (SQL with every branch kept) read only known tables. `texts` are
 * also searched for macro names, which may find too many but still works where tracing fails.
 */
function trace(
  owner: Package,
  target: Target,
  texts: readonly string[],
  buildOutlines: (tracer: TemplateTracer) => Outline[],
): Reads {
  const { host, warehouses } = target.context;
  const tracer = new TemplateTracer(host, owner.name);
  const syntaxes = new Set([...warehouses.configured.values()].map(({ dialect }) => dialect.syntax));
  let unknown: string | undefined;
  let changesObjects = false;
  try {
    for (const sql of [...buildOutlines(tracer), ...tracer.fragments]) {
      for (const syntax of syntaxes) {
        changesObjects ||= changesOtherObjects(sql, syntax);
        assertOnlyKnownTables(sql, syntax);
      }
    }
  } catch (error) {
    if (!(error instanceof UnknownReadsError || error instanceof DqError)) throw error;
    unknown = error instanceof DqError ? 'has a template that dq cannot parse' : error.message;
  }
  const tables = tracer.references.flatMap((reference) => {
    try {
      return [target.find(reference, owner)];
    } catch (error) {
      if (!(error instanceof DqError)) throw error;
      unknown ??= 'names a table that the project does not have';
      return [];
    }
  });
  const names = [...tracer.macros].map(({ name }) => name);
  return { tables, unknown, changesObjects, macros: host.macros.reachableFrom([...texts, ...names].join('\n')) };
}
