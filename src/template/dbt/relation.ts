/**
 * dbt's `Relation`: the name of a table as macros see it, with the policies that say which of its parts are quoted and
 * which are printed.
 */

import type { DqError } from '../../support/index.js';
import type { Dialect, Relation } from '../../warehouse/index.js';
import {
  asDict,
  boundMethod,
  type Call,
  isNone,
  isTruthy,
  type Method,
  method,
  methods,
  REQUIRED,
  TemplateObject,
  templateError,
  toText,
  type Value,
  wrongTypeError,
} from '../jinja/index.js';
import type { Quoting, RelationTarget } from './host.js';

export const CTE_PREFIX = '__dbt__cte__';

const PARTS = ['database', 'schema', 'identifier'] as const;
type Part = (typeof PARTS)[number];
const ALL_PARTS: Quoting = { database: true, schema: true, identifier: true };

interface RelationState {
  readonly path: Readonly<Partial<Record<Part, string>>>;
  readonly quoting: Quoting;
  /** Which parts are printed. */
  readonly included: Quoting;
  readonly type?: string;
  /**
   * Set for a model or the table under test. If it does not exist, reading its columns is an error, not an empty list.
   */
  readonly mustExist?: boolean;
  /** For a CTE that filters a stored table, that table. */
  readonly rowsOf?: RelationObject;
}

export class RelationObject extends TemplateObject {
  readonly typeName = 'Relation';
  override readonly isMapping = true;

  constructor(
    readonly dialect: Dialect,
    readonly state: RelationState,
  ) {
    super();
  }

  static of(target: RelationTarget, dialect: Dialect, projectQuoting?: Partial<Quoting>): RelationObject {
    const quoted = (part: Part): boolean => target.quoting?.[part] ?? projectQuoting?.[part] ?? dialect.quotesRelations;
    const { database, schema, name } = target.relation;
    if (target.inline) {
      const path = { identifier: CTE_PREFIX + name.replace(/\W/g, '_') };
      const rowsOf = target.rowsOf && RelationObject.of(target.rowsOf, dialect, projectQuoting);
      const quoting = { ...ALL_PARTS, identifier: false };
      return new RelationObject(dialect, { path, quoting, included: ALL_PARTS, type: 'cte', rowsOf });
    }
    return new RelationObject(dialect, {
      path: { database, schema, identifier: name || undefined },
      quoting: { database: quoted('database'), schema: quoted('schema'), identifier: quoted('identifier') },
      included: { ...ALL_PARTS, database: dialect.hasDatabases },
      type: target.type,
    });
  }

  /** A relation whose parts come from the catalog. They are quoted, to keep their exact spelling. */
  static exact(relation: Relation, dialect: Dialect, kind: string): RelationObject {
    return RelationObject.of({ relation, quoting: ALL_PARTS, type: kind === 'view' ? kind : 'table' }, dialect);
  }

  get isCte(): boolean {
    return this.state.type === 'cte';
  }

  /** The name as the catalog has it: without quotes, and case-folded where it was not quoted. */
  stored(): Relation {
    const [database, schema, name = ''] = PARTS.map((part) => {
      const text = this.state.path[part];
      if (text === undefined || this.state.quoting[part]) return text;
      return /^(["`]).*\1$/s.test(text) ? text.slice(1, -1) : this.dialect.fold(text);
    });
    return { database: this.dialect.hasDatabases ? database : undefined, schema, name };
  }

  with(changes: Partial<RelationState>): RelationObject {
    return new RelationObject(this.dialect, { ...this.state, ...changes });
  }

  /** A copy with the `path`, `type` and policies that `api.Relation.create` and `incorporate` accept. */
  incorporate(kwargs: ReadonlyMap<Value, Value>): RelationObject {
    const path = { ...this.state.path };
    const given = kwargs.has('path') ? asDict(kwargs.get('path') ?? null) : kwargs;
    for (const part of PARTS) if (given.has(part)) path[part] = toOptionalText(given.get(part));
    const policy = (name: string, before: Quoting): Quoting => {
      const value = kwargs.get(name);
      return isNone(value) ? before : updatePolicy(before, asDict(value));
    };
    return this.with({
      path,
      mustExist: this.state.mustExist && PARTS.every((part) => path[part] === this.state.path[part]),
      type: kwargs.has('type') ? toOptionalText(kwargs.get('type')) : this.state.type,
      quoting: policy('quote_policy', this.state.quoting),
      included: policy('include_policy', this.state.included),
    });
  }

  attribute(name: string): Value | undefined {
    const { path, type, quoting, included } = this.state;
    switch (name) {
      case 'database':
      case 'schema':
      case 'identifier':
        return path[name] ?? null;
      case 'name':
      case 'table':
        return path.identifier ?? null;
      case 'type':
        return type ?? null;
      case 'is_table':
      case 'is_view':
      case 'is_cte':
      case 'is_materialized_view':
        return name === `is_${type}`;
      case 'path':
        return new Map(PARTS.map((part) => [part, path[part] ?? null]));
      case 'quote_policy':
        return new Map(Object.entries(quoting));
      case 'include_policy':
        return new Map(Object.entries(included));
      case 'metadata':
        return new Map([['type', 'BaseRelation']]);
      default:
        return boundMethod(METHODS, this, name);
    }
  }

  override toText(): string {
    const { path, quoting, included } = this.state;
    return PARTS.flatMap((part) => {
      const text = path[part];
      // `database.table` would be read as `schema.table`.
      const lacksSchema = part === 'database' && path.identifier && !path.schema;
      if (!text || !included[part] || lacksSchema) return [];
      return [quoting[part] ? this.dialect.quote(text) : text];
    }).join('.');
  }

  override repr(): string {
    return `<Relation ${this.toText()}>`;
  }

  override equals(other: Value): boolean {
    return other instanceof RelationObject && other.toText() === this.toText();
  }
}

export function toOptionalText(value: Value | undefined): string | undefined {
  return isNone(value) ? undefined : toText(value);
}

export function asRelation(value: Value): RelationObject {
  if (!(value instanceof RelationObject)) throw wrongTypeError(value, 'a relation, such as ref() or source() gives');
  return value;
}

/** Like `asRelation`, but an ephemeral model is an error, since it is not in the catalog. */
export function asStoredRelation(value: Value, macro: string): RelationObject {
  const relation = asRelation(value);
  if (relation.isCte && !relation.state.rowsOf) throw ephemeralError(relation, macro);
  return relation;
}

export function ephemeralError(relation: RelationObject, macro: string): DqError {
  const model = relation.toText().replace(CTE_PREFIX, '');
  return templateError(`${macro}() reads the catalog, which does not know the ephemeral model "${model}".`, {
    hint: 'Make the model a view or a table.',
  });
}

/** The parts of a name, given by position or by keyword. */
export function readNameParts(call: Call, names: readonly string[] = PARTS): Map<Value, Value> {
  return new Map([...call.args.map((value, at): [Value, Value] => [names[at] ?? null, value]), ...call.kwargs]);
}

function updatePolicy(policy: Quoting, changes: ReadonlyMap<Value, Value>): Quoting {
  const pick = (part: Part): boolean => isTruthy(changes.get(part) ?? policy[part]);
  return { database: pick('database'), schema: pick('schema'), identifier: pick('identifier') };
}

const renderMethod: Method<RelationObject> = method({}, (self) => self.toText());

const METHODS = methods<RelationObject>({
  render: renderMethod,
  render_limited: renderMethod,
  include: (self, call) => self.with({ included: updatePolicy(self.state.included, readNameParts(call)) }),
  quote: (self, call) => self.with({ quoting: updatePolicy(self.state.quoting, readNameParts(call)) }),
  incorporate: (self, call) => self.incorporate(call.kwargs),
  replace_path: (self, call) => self.incorporate(call.kwargs),
  without_identifier: method({}, (self) => self.incorporate(new Map([['identifier', null]]))),
  quoted: method({ identifier: REQUIRED }, (self, { identifier }) => self.dialect.quote(toText(identifier))),
  get: method({ key: REQUIRED, default: null }, (self, args) => self.attribute(toText(args.key)) ?? args.default),
  matches: (self, call) =>
    [...readNameParts(call)].every(
      ([part, wanted]) =>
        wanted === null || toText(self.attribute(toText(part)) ?? '').toLowerCase() === toText(wanted).toLowerCase(),
    ),
  information_schema: method({ view_name: null }, (self, { view_name }) =>
    self.with({
      path: { database: self.state.path.database, schema: 'INFORMATION_SCHEMA', identifier: toOptionalText(view_name) },
      quoting: { ...self.state.quoting, schema: false, identifier: false },
    }),
  ),
});
