/** Takes apart the array and struct types that `bigqueryTypeOf` writes, such as `ARRAY<STRUCT<id INT64>>`. */

interface StructField {
  readonly name: string;
  readonly type: string;
}

/** Undefined unless the type is an array. */
export function elementTypeOf(type: string): string | undefined {
  return /^ARRAY<(.*)>$/s.exec(type)?.[1];
}

/** Undefined unless the type is a struct. */
export function structFieldsOf(type: string): StructField[] | undefined {
  const list = /^STRUCT<(.*)>$/s.exec(type)?.[1];
  if (list === undefined) return undefined;
  const items = [''];
  let depth = 0;
  for (const character of list) {
    depth += Number('<('.includes(character)) - Number('>)'.includes(character));
    if (character === ',' && depth === 0) items.push('');
    else items[items.length - 1] += character;
  }
  return items.flatMap((item) => {
    // A name may hold spaces, so the type starts at the first word that has brackets or ends the item.
    const [, name, fieldType] = /^ ?(.+?) ([A-Z\d]+(?:[<(].*)?)$/s.exec(item) ?? [];
    return name && fieldType ? [{ name, type: fieldType }] : [];
  });
}

/** The type of a field of a struct, or of the structs in an array. Letter case does not count. */
export function fieldTypeOf(type: string, name: string): string | undefined {
  const fields = structFieldsOf(elementTypeOf(type) ?? type);
  return fields?.find((field) => field.name.toLowerCase() === name.toLowerCase())?.type;
}
