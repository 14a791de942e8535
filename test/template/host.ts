import { postgresDialect } from '../../src/engines/postgres/dialect.js';
import { DbtContext, MacroIndex, parseTemplate, valueOfJson } from '../../src/template/index.js';

export const HERE = { file: '/shop/tests/t.sql', line: 1 };

/** A context in the project `shop`. `macros` holds one file's text for each package. */
export function contextOf({ macros = {}, vars = {}, host = {}, node = {}, options = {} } = {}) {
  const { database, schema } = host.target ?? { database: 'db', schema: 'main' };
  const files = Object.entries(macros).map(([name, source]) => ({
    package: name,
    file: `/${name}/macros.sql`,
    source,
  }));
  return new DbtContext(
    {
      projectName: 'shop',
      dialect: postgresDialect,
      macros: new MacroIndex(files),
      env: {},
      target: { name: 'dev', type: 'postgres', database, schema },
      variable: (name) => (Object.hasOwn(vars, name) ? valueOfJson(vars[name]) : undefined),
      ref: ({ name }) => ({ relation: { database, schema, name } }),
      source: ({ source, table }) => ({ relation: { database, schema: source, name: table } }),
      ...host,
    },
    { name: 'my_test', package: 'shop', ...node },
    { execute: true, ...options },
  );
}

export async function renderIn(context, source) {
  return context.withCtes(await context.render(parseTemplate(source, HERE)));
}
