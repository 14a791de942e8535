import { describe, expect, it } from 'vitest';
import { ENGINES, equality, judge, outcomeOf, relationships, useWarehouses } from './harness.js';

const WORDS = { latin1: 'Köln€', latin2: 'Łódź', cp1251: 'Омск', sjis: '東京', utf8mb3: 'Köln', utf16: 'Köln😀' };

const warehouses = useWarehouses((engine) => {
  if (engine !== 'mysql' && engine !== 'postgres') return undefined;
  const tables = Object.entries(WORDS).map(([charset, word]) => {
    const type = engine === 'mysql' ? `varchar(9) character set ${charset}` : 'text';
    return `create table in_${charset} (name ${type}); insert into in_${charset} values ('${word}'), ('${word}'), ('a');`;
  });
  return tables.join('\n');
});

describe.runIf(ENGINES.includes('mysql'))('text in one of MySQL’s character sets', () => {
  it.each([true, false])('equals the same text elsewhere, with optimize: %s', async (optimize) => {
    const specs = Object.keys(WORDS).flatMap((charset) => {
      const [own, other] = [`mysql.in_${charset}`, `postgres.in_${charset}`];
      return [
        equality(own, other),
        relationships(own, 'name', other, 'name'),
        { on: own, type: 'equal_rowcount', args: { compare_model: other, group_by_columns: ['name'] } },
      ];
    });
    expect((await judge(warehouses(), specs, { optimize })).map(outcomeOf)).toEqual(specs.map(() => 'pass 0'));
  });

  it('is shown as it was stored', async () => {
    const spec = equality('mysql.in_latin1', 'postgres.in_latin1', { compare_where: "name = 'a'" });
    const [result] = await judge(warehouses(), [spec]);
    expect(result?.samples).toMatchObject([{ name: WORDS.latin1 }]);
  });
});
