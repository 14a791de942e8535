/** The fields of a node that come from its columns and constraints. */
import { unique } from '../../../support/index.js';
import type { LazyFields } from '../../../template/index.js';
import { booleanOf } from '../../../yaml/index.js';
import { COLUMN_KEYS, type Config, omit, textIn, textsIn } from '../../model/index.js';
import { type JsonObject, jsonOfConfig, type TemplateNode } from '../node-fields.js';
import {
  descriptionFields,
  listSpecLayers,
  mappingIn,
  mappingsIn,
  type NodeSource,
  nullFields,
  withDefaults,
} from './node-source.js';

const CONSTRAINT: JsonObject = {
  ...nullFields('type', 'name', 'expression', 'to'),
  warn_unenforced: true,
  warn_unsupported: true,
  to_columns: [],
};

export function columnFields(node: TemplateNode, source: NodeSource): LazyFields {
  const columns = (node.specs ?? []).flatMap((spec) => {
    const listed = listSpecLayers(spec, source).flatMap((layer) => mappingsIn(layer, 'columns'));
    const byName = new Map(listed.map((written) => [textIn(written, 'name'), written]));
    return spec.columns.map((column) => ({ ...column, written: byName.get(column.name) ?? column.config }));
  });
  const entries = columns.map(({ name, written, description, dataType, config }): [string, LazyFields] => {
    const metaAndTags = { meta: jsonOfConfig(mappingIn(config, 'meta')), tags: unique(textsIn(config, 'tags')) };
    const fields = {
      // dbt keeps the keys that it does not know, such as `policy_tags`.
      ...jsonOfConfig(omit(written, COLUMN_KEYS.used)),
      name,
      ...descriptionFields(description, node.package, source),
      ...metaAndTags,
      config: metaAndTags,
      data_type: dataType ?? null,
      constraints: mappingsIn(written, 'constraints').map((constraint) => withDefaults(CONSTRAINT, constraint)),
      quote: booleanOf(textIn(written, 'quote') ?? '') ?? null,
      granularity: textIn(written, 'granularity') ?? null,
    };
    return [name, fields];
  });
  return Object.fromEntries(entries);
}

export function modelConstraintsOf(properties: Config): JsonObject[] {
  return mappingsIn(properties, 'constraints').map((written) => withDefaults({ ...CONSTRAINT, columns: [] }, written));
}

/** The key that dbt infers: a constraint's, or else the unique columns, preferring those that are also not null. */
export function inferPrimaryKey(node: TemplateNode, source: NodeSource): readonly string[] {
  const declared = node.specs?.find(({ primaryKey }) => primaryKey.length > 0);
  if (declared) return declared.primaryKey;
  const columnsTestedBy = (...types: string[]): string[] =>
    source.testsUnder(node.id).flatMap(({ generic }) => {
      if (!generic || !types.includes(generic.type)) return [];
      return ['column_name', 'combination_of_columns'].flatMap((key) => textsIn(generic.arguments, key));
    });
  const uniqueColumns = unique(columnsTestedBy('unique', 'unique_combination_of_columns'));
  const notNull = columnsTestedBy('not_null');
  const both = uniqueColumns.filter((column) => notNull.includes(column));
  return both.length > 0 ? both : uniqueColumns;
}
