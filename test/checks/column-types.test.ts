import { describe, expect, it } from 'vitest';
import { check } from '../../src/api/check.js';
import { snowflakeTypeNames } from '../../src/engines/snowflake/type-names.js';
import { parseType } from '../../src/warehouse/column-types.js';
import { testEngines } from '../support/engines.js';
import { projectOf, useSandbox } from './harness.js';

/** One line a column: declarations that all give the same type, and after `!`, some that give another. */
const TYPES = {
  postgres: `
    smallint | int2 | smallserial | serial2 ! bigint | int4 | serial | int2[]
    integer | int4 | serial | INT NOT NULL | pg_catalog.int4 ! bigint | smallint | bigserial | numeric | int[]
    bigint | int8 | bigserial | serial8 ! int4 | smallint | oid
    numeric(8) | decimal(8, 0) | dec(8) ! numeric(8,2) | numeric(9) | money
    numeric | decimal | dec ! numeric(8,2) | real
    numeric(5,-2) ! numeric(5,2) | numeric(5)
    real | float4 | float(24) | float(1) ! float8 | double precision | float(25)
    double precision | float8 | float | float(53) ! real | float(24)
    char | character(1) | nchar | bpchar(1) | national character(1) ! char(2) | varchar(1) | "char"
    "char" ! char(1)
    varchar(9) | character varying (9) | char varying(9) | varchar(9) collate "C" ! varchar(8) | char(9) | varchar(9)[]
    text ! varchar(9) | char | name | text[]
    bit | bit(1) ! bit(2) | varbit | boolean
    varbit(4) | bit varying(4) ! bit(4) | varbit(5)
    timestamp | timestamp(6) | timestamp(6) without time zone ! timestamp(3) | timestamptz | date
    timestamptz(3) | timestamp(3) with time zone ! timestamptz(6) | timestamp(3)
    timetz(2) | time(2) with time zone ! time(2) | timetz(3) | time
    time(0) | time(0) without time zone ! time(6) | timetz
    interval | interval(6) ! interval(3) | interval day
    interval day to second(3) ! interval day to second(2) | interval year to month | interval(3)
    int[] | integer[3] | int4[][] | int array | int array[4] | _int4 ! int | bigint[] | text[]
    varchar(5)[] | character varying(5) array ! varchar(6)[] | varchar(5) | text[]
    timestamptz[] | timestamp(6) with time zone[] ! timestamp[] | timestamptz
    jsonb ! json | text
    uuid ! text | bytea
    mood | "mood" | SCHEMA.mood | MOOD ! "Mood" | pg_catalog.mood | mood[] | text
    "Mood"[] | SCHEMA."Mood" array ! mood[] | "Mood"
    cash | SCHEMA.cash ! mood | real
    pair ! mood | pair[] | no such'); type`,
  mysql: `
    tinyint | int1 | tinyint(4) | tinyint signed ! smallint | tinyint unsigned
    bool | boolean | tinyint(1) ! bit | smallint
    mediumint | int3 | middleint(5) ! bigint | int(11)
    int | integer | int(11) | int4 | INT NOT NULL ! bigint | int unsigned | smallint
    int unsigned | integer(10) unsigned | int(5) zerofill | int unsigned zerofill ! int(11) | bigint unsigned | int signed
    bigint unsigned | int8 unsigned | serial ! bigint | int unsigned
    decimal | numeric(10) | dec(10, 0) | fixed ! decimal(10,2) | decimal(9) | double
    decimal(8,2) unsigned ! decimal(8,2) | decimal(8,3) unsigned
    float | float4 | float(24) ! double | float(25) | real
    double | real | double precision | float8 | float(53) ! float(24) | float4
    double(8,2) | real(8, 2) ! double(8,3) | float(8,2)
    bit | bit(1) ! bit(2) | boolean
    char | character(1) | nchar(1) | char(1) binary ! char(2) | varchar(1)
    varchar(9) | nvarchar(9) | character varying(9) | varchar(9) character set latin1 ! varchar(8) | char(9) | varbinary(9)
    binary(4) | char(4) byte ! binary(5) | varbinary(4) | blob
    varbinary(4) ! binary(4) | blob
    tinyblob | blob(200) ! blob | blob(300) | tinytext
    text | text(1000) ! tinytext | longtext | text(10) | blob
    mediumtext | long | long varchar | text(100000) ! longtext | tinytext
    datetime | datetime(0) ! datetime(3) | date | timestamp(0)
    timestamp(3) null ! timestamp(6) | datetime(3)
    time | time(0) ! time(3)
    year | year(4) ! date | smallint
    enum('a b','It''s') | ENUM("a b", 'It\\'s ') ! enum('ab','It''s') | enum('a b','it''s') | enum('a b') | set('a b','It''s')
    set('x)','y') ! set('y','x)')
    json ! mediumtext | blob
    geometrycollection ! point`,
  duckdb: `
    tinyint | int1 ! smallint | utinyint
    integer | int4 | signed | int32 | INT NOT NULL ! bigint | uinteger | int[]
    bigint | int8 | long | int64 ! int4 | hugeint
    hugeint | int128 ! uhugeint | bigint
    utinyint | uint8 ! tinyint
    decimal | numeric(18, 3) | dec ! decimal(18) | double
    decimal(8) | numeric(8,0) ! decimal(8,2)
    real | float4 | float | float(10) ! double | float8 | float(40)
    double | double precision | float(40) ! real | float4
    varchar | text | char(3) | varchar(9) | string | varchar collate nocase ! blob | json | text[]
    blob | bytea | varbinary ! text | bit
    bit | bitstring ! blob
    timestamp | datetime | timestamp(6) | timestamp_us ! timestamp(3) | timestamptz
    timestamp_ms | timestamp(3) ! timestamp_ns | timestamp(6)
    timetz | time with time zone ! time
    interval | interval day ! time
    uuid | guid ! text
    int[] | integer array ! int[3] | int[][] | bigint[] | int
    int[3] | int4 array[3] ! int[] | int[4]
    struct(a int, "B c" text[]) | row(A int4, "b c" varchar(3)[]) ! struct(a bigint, "B c" text[]) | struct(a int) | struct(x int, "B c" text[])
    map(text, decimal(8,2)) | MAP(VARCHAR, numeric(8, 2)) ! map(text, decimal(8,3)) | map(int, decimal(8,2))
    union(n int, t text) ! struct(n int, t text)
    mood | enum('sad', 'ok') ! enum('sad', 'OK') | enum('sad') | mood[]
    cash | decimal(8,2) ! mood | no such'); type`,
  // The stand-in keeps no sizes.
  snowflake: `
    int | bigint | number | number(38,0) | decimal(38) ! float | number(38,2) | varchar
    number(8,2) | decimal(8, 2) ! bigint | number(8)
    float | real | double precision | float4 ! number
    varchar | string | text ! varchar(3) | binary
    timestamp_ntz | datetime | timestamp_ntz(9) ! timestamp_ntz(3) | timestamp_ltz
    timestamp_ltz ! timestamp_tz | timestamp`,
};

const OWN_TYPES = {
  postgres: `create type mood as enum ('sad', 'ok'); create type "Mood" as enum ('glad');
    create domain cash as numeric(8,2); create type pair as (a int, b int);`,
  duckdb: "create type mood as enum ('sad', 'ok'); create type cash as decimal(8,2);",
};

function readLines(text: string) {
  return text
    .trim()
    .split('\n')
    .map((line) => line.split(' ! ').map((side) => side.trim().split(' | ')));
}

describe.each(testEngines)('columns_match on $name', (engine) => {
  const lines = readLines(TYPES[engine.name]);
  const columns = lines.flatMap(([same, others]) => same.map((type) => ({ type, same, others })));
  const definitions = columns.map(({ type }, at) => `c${at} ${type}`).join(', ');
  const sandbox = useSandbox(
    engine,
    (schema) => `${OWN_TYPES[engine.name] ?? ''} create table wide (${definitions.replaceAll('SCHEMA', schema)})`,
  );

  it('accepts every spelling of a type, and no other type', async () => {
    // One check has all the columns, each against its nth spelling. Each difference has a check of its own.
    const longest = Math.max(...lines.map(([same]) => same.length));
    const spell = (declared: string) => declared.replace('SCHEMA', sandbox().schema);
    const alike = Array.from({ length: longest }, (_, nth) =>
      Object.fromEntries(columns.map(({ same }, at) => [`c${at}`, spell(same[nth % same.length])])),
    );
    const different = columns.flatMap(({ type, same, others }, at) =>
      (type === same[0] ? others : []).map((declared) => ({ at, type, declared })),
    );
    const tests = [...alike, ...different.map(({ at, declared }) => ({ [`c${at}`]: spell(declared) }))].map(
      (wanted, at) => ({ columns_match: { name: `t${at}`, columns: wanted, allow_extra: true } }),
    );
    const report = await check({
      projectDir: projectOf(sandbox(), { models: [{ name: 'wide', tests }] }),
      samples: 40,
    });
    const refused = report.results.slice(0, longest).flatMap(({ samples, message }) => message ?? samples ?? []);
    const missed = different.filter((_, at) => report.results[longest + at]?.failures !== 1);
    expect({ errors: report.errors, refused, missed }).toEqual({ errors: [], refused: [], missed: [] });
  });
});

describe("Snowflake's sized and structured types", () => {
  it.each([
    ['char(2)', 'VARCHAR(2)', true],
    ['nchar varying(2)', 'VARCHAR(3)', false],
    ['byteint', 'NUMBER(38,0)', true],
    ['varbinary(16)', 'BINARY(16)', true],
    ['time(9)', 'TIME', true],
    ['timestamp(3) with local time zone', 'TIMESTAMP_LTZ(3)', true],
    ['timestamptz(3)', 'TIMESTAMP_LTZ(3)', false],
    ['array(int)', 'ARRAY(NUMBER(38,0))', true],
    ['array(int)', 'ARRAY', false],
    ['map(string, array(real))', 'MAP(VARCHAR(16777216), ARRAY(FLOAT))', true],
    ['object(a int, b text not null)', 'OBJECT(a NUMBER(38,0), b VARCHAR(16777216) NOT NULL)', true],
    ['object(a int, c text)', 'OBJECT(a NUMBER(38,0), b VARCHAR(16777216))', false],
    ['vector(int, 3)', 'VECTOR(INT, 3)', true],
    ['vector(float, 3)', 'VECTOR(FLOAT, 4)', false],
  ])('%s against %s: %s', async (declared, described, isSame) => {
    expect(snowflakeTypeNames.matches(parseType(declared), parseType(described))).toBe(isSame);
  });

  it('are read from the table where the information schema has only their name', async () => {
    const column = { name: 'V', type: 'VECTOR', kind: 'other', relation: { schema: 'S', name: 'T' } } as const;
    const query = async (sql) => {
      expect(sql).toBe('describe table "S"."T"');
      return { columns: [], rows: [['V', 'VECTOR(FLOAT, 3)']] };
    };
    expect(await snowflakeTypeNames.confirm('vector(float, 3)', column, query)).toBe(true);
    expect(await snowflakeTypeNames.confirm('vector(float, 4)', column, query)).toBe(false);
  });
});
