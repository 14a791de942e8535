/** `DbtContext`, the entry point for rendering one model, test, hook or operation with dbt's names and macros. */

import type { Location } from '../../support/index.js';
import { didYouMean } from '../../support/index.js';
import type { Dict, RenderOptions, Scope, Template, TemplateFunction, Value } from '../jinja/index.js';
import { asDict, callFunction, chargeWork, render, renderNative, templateError, valueOfJson } from '../jinja/index.js';
import { injectCtes } from './ctes.js';
import type { Environment } from './environment.js';
import type { ContextOptions, DbtHost, DbtNode, Recording, RelationTarget } from './host.js';
import type { Macro } from './macro-index.js';
import { NODE_NAMES } from './node-names.js';
import { findRareName } from './rare-names.js';
import { RelationObject } from './relation.js';
import { MacroResolver } from './resolver.js';
import { TemplateSession } from './session.js';

/** It is cheap to create, since each name is built when a template first reads it. */
export class DbtContext implements Environment {
  readonly recording: Recording = { refs: [], sources: [], configs: [], macros: new Set(), ctes: [] };
  readonly results = new Map<string, Value>();
  readonly scope: Scope = { lookup: (name) => this.lookup(name), names: () => this.names() };
  readonly session: TemplateSession;
  private readonly resolver = new MacroResolver(this);
  private readonly cache: Map<string, Value | undefined>;

  constructor(
    readonly host: DbtHost,
    readonly node: DbtNode,
    readonly options: ContextOptions,
  ) {
    this.session = new TemplateSession(host, options, this.recording.ctes);
    this.cache = new Map(Object.entries(options.variables ?? {}));
  }

  /** At parse time, as in dbt, using an undefined value is not an error. */
  get renderOptions(): RenderOptions {
    return { lenientUndefined: !this.options.execute };
  }

  /** An ephemeral model is rendered as the name of its CTE, so pass the finished SQL to `withCtes`. */
  render(template: Template): Promise<string> {
    return render(template, this.scope, this.renderOptions);
  }

  renderNative(template: Template): Promise<Value> {
    return renderNative(template, this.scope, this.renderOptions);
  }

  /** Adds to `sql` the CTEs of the ephemeral models that it uses. */
  withCtes(sql: string): string {
    return injectCtes(sql, this.recording.ctes, this.host.dialect.syntax);
  }

  /** Makes the Relation object for a target. For an ephemeral model, it also records the CTEs. */
  relation(target: RelationTarget): RelationObject {
    const relation = RelationObject.of(target, this.host.dialect, this.host.quoting);
    if (!target.inline) return relation;
    for (const cte of [...(target.inline.ctes ?? []), { name: relation.toText(), sql: target.inline.sql }]) {
      const known = this.recording.ctes.find(({ name }) => name === cte.name);
      if (!known) this.recording.ctes.push(cte);
      else if (known.sql !== cte.sql) {
        throw templateError(`Two different queries would both be inlined as "${cte.name}".`, {
          hint: 'Give one of the two ephemeral models an alias.',
        });
      }
    }
    return relation;
  }

  /** Calls a macro, given as `name`, `package.name` or an entry of the index. */
  async call(
    macro: string | Macro,
    kwargs: Readonly<Record<string, Value>>,
    location: Location,
    args: readonly Value[] = [],
  ): Promise<Value> {
    const callee = typeof macro === 'string' ? this.findMacro(macro) : this.resolver.bind(macro);
    if (callee) return callFunction(callee, args, kwargs, location, this.renderOptions);
    const names = this.host.macros.list().flatMap(({ name, packageName }) => [name, `${packageName}.${name}`]);
    throw templateError(`There is no macro "${macro}".`, { location, hint: didYouMean(String(macro), names) });
  }

  /** Looks for a bare name in the node's package, the root project, dbt itself, and then any other package. */
  findMacro(name: string): TemplateFunction | undefined {
    const [first = '', second] = name.split('.');
    if (second !== undefined) return this.macro(first, second);
    const found = this.resolver.findBare(name) ?? this.macro('dbt', name);
    const elsewhere = found ? undefined : this.host.macros.list().find((macro) => macro.name === name);
    return elsewhere ? this.resolver.bind(elsewhere) : found;
  }

  macro(packageName: string, name: string): TemplateFunction | undefined {
    return this.resolver.findInPackage(packageName, name);
  }

  dispatch(name: string, namespace?: string): TemplateFunction {
    return this.resolver.dispatch(name, namespace);
  }

  /** The node's config, with what its template's `config()` calls have set so far. */
  config(): Dict {
    const added = this.recording.configs.flatMap(({ values }) => [...values]);
    return new Map([...asDict(valueOfJson({ ...this.node.config })), ...added]);
  }

  define(name: string, value: Value): void {
    chargeWork(1);
    this.cache.set(name, value);
  }

  /** As in dbt, a project's macro or package overrides a built-in name, so that a project can wrap `ref`. */
  private lookup(name: string): Value | undefined {
    if (!this.cache.has(name)) {
      const make = NODE_NAMES.get(name);
      const macroOrPackage = this.resolver.findBare(name) ?? this.resolver.findPackage(name);
      this.cache.set(
        name,
        macroOrPackage ?? (make ? make(this) : (this.macro('dbt', name) ?? findRareName(this, name))),
      );
    }
    return this.cache.get(name);
  }

  private names(): string[] {
    const packages = this.host.macros.list().map(({ packageName }) => packageName);
    const macros = [this.node.package, this.host.projectName, 'dbt'].flatMap((each) => this.resolver.names(each));
    return [...NODE_NAMES.keys(), ...macros, ...packages, 'dbt', 'dbt_utils'];
  }
}
