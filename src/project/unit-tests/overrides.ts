/** The template context of a unit test: a model's own context, with the test's overrides of macros and variables. */
import {
  type Call,
  type ContextOptions,
  DbtContext,
  type DbtHost,
  type Dict,
  TemplateFunction,
  TemplateObject,
  toText,
  type Value,
} from '../../template/index.js';
import { configToDict } from '../config/index.js';
import type { UnitTestSpec } from './spec.js';

export class UnitTestContext extends DbtContext {
  /** Overrides that match no macro or other name. dbt ignores them. */
  readonly unknownOverrides: string[] = [];
  /** The overridden macros, by `package.name`. */
  private readonly overriddenMacros = new Map<string, TemplateFunction>();

  constructor(
    base: DbtContext,
    { macros, vars, envVars }: UnitTestSpec['overrides'],
    relations: Pick<DbtHost, 'ref' | 'source'>,
    variables: ContextOptions['variables'],
    private readonly isUnderTest: boolean,
  ) {
    const values = configToDict(vars);
    const host: DbtHost = {
      ...base.host,
      ...relations,
      variable: (name, packageName) => (values.has(name) ? values.get(name) : base.host.variable?.(name, packageName)),
    };
    super(host, base.node, { ...base.options, variables: { ...base.options.variables, ...variables } });
    this.overrideEnvironment(configToDict(envVars));
    // As in dbt, an override of `name` wins over one of `dbt.name`, so the names without a package are applied last.
    const byPrecedence = [...configToDict(macros)].sort(
      ([a], [b]) => Number(b.includes('.')) - Number(a.includes('.')),
    );
    for (const [name, value] of byPrecedence) this.overrideName(name, value);
  }

  /** As in dbt, the model under test sees that it is materialized as `unit`. */
  override config(): Dict {
    return this.isUnderTest ? super.config().set('materialized', 'unit') : super.config();
  }

  override macro(packageName: string, name: string): TemplateFunction | undefined {
    return this.overriddenMacros.get(`${packageName}.${name}`) ?? super.macro(packageName, name);
  }

  /** As in dbt, `env_var()` gives an override with the type that it has in YAML. */
  private overrideEnvironment(values: ReadonlyMap<string, Value>): void {
    const original = this.scope.lookup('env_var');
    if (!(original instanceof TemplateFunction)) return;
    const lookUp = (call: Call): ReturnType<TemplateFunction['invoke']> => {
      const value = values.get(toText(call.args[0] ?? call.kwargs.get('var') ?? ''));
      return value === undefined ? original.invoke(call) : value;
    };
    this.define('env_var', new TemplateFunction('env_var', lookUp));
  }

  /** A macro is replaced by one that returns `value`, and any other name, such as `invocation_id`, by the value. */
  overrideName(
    qualifiedName: string,
    value: Value,
    replacement = new TemplateFunction(qualifiedName, () => value),
  ): void {
    const [name = '', packageName = 'dbt'] = qualifiedName.split('.').reverse();
    const isBare = name === qualifiedName;
    const original = isBare ? this.scope.lookup(name) : this.macro(packageName, name);
    if (original === undefined) {
      this.unknownOverrides.push(qualifiedName);
      return;
    }
    if (packageName === 'dbt') this.define(name, original instanceof TemplateFunction ? replacement : value);
    const packageObject = this.scope.lookup(packageName);
    if (!(packageObject instanceof TemplateObject) || !this.macro(packageName, name)) return;
    this.overriddenMacros.set(`${packageName}.${name}`, replacement);
    this.define(packageName, new OverriddenPackage(packageObject, name, replacement));
  }
}

/** A package with one of its macros replaced. */
class OverriddenPackage extends TemplateObject {
  readonly typeName = 'package';

  constructor(
    private readonly original: TemplateObject,
    private readonly name: string,
    private readonly replacement: TemplateFunction,
  ) {
    super();
  }

  attribute(name: string): Value | undefined {
    return name === this.name ? this.replacement : this.original.attribute(name);
  }
}
