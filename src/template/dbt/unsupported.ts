/**
 * Stand-ins for what dbt's context has and dq does not. Each is defined, so that a template takes the same branch as in
 * dbt, and is an error when it is used. While a project is parsed it is undefined instead, so that loading goes on.
 */

import { TemplateFunction, TemplateObject, Undefined, unavailableField, type Value } from '../jinja/index.js';
import type { Environment } from './environment.js';

/** Throws, unless the template is being parsed. */
export function refuseName({ options }: Environment, name: string): Value {
  return options.execute ? unavailableField(name, 'only dbt has it')() : new Undefined(`dq has no ${name}.`);
}

/** Functions by name. `prefix` is the object that holds them, with its dot. */
export function unsupportedFunctions(
  environment: Environment,
  prefix: string,
  names: readonly string[],
): Record<string, Value> {
  return Object.fromEntries(
    names.map((name) => [name, new TemplateFunction(name, () => refuseName(environment, `${prefix}${name}()`))]),
  );
}

export class UnsupportedObject extends TemplateObject {
  constructor(
    private readonly environment: Environment,
    readonly typeName: string,
  ) {
    super();
  }

  attribute(name: string): Value {
    return refuseName(this.environment, `${this.typeName}.${name}`);
  }
}
