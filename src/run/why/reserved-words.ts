/** The words that at least one engine does not read as a column's name unless they are quoted. */

export const RESERVED_WORDS: ReadonlySet<string> = new Set(
  `accessible account add aes128 aes256 all allowoverwrite alter analyse analyze and anti any array as asc asensitive
  asof assert_rows_modified asymmetric at authorization az64 backup before between bigint binary blanksasnull blob
  both by bytedict bzip2 call cascade case cast change char character check collate collation column columns
  concurrently condition connect connection constraint contains continue convert create credentials cross cube
  cume_dist current current_catalog current_date current_role current_schema current_time current_timestamp
  current_user current_user_id cursor database databases date day_hour day_microsecond day_minute day_second dec
  decimal declare default deferrable define deflate defrag delayed delete delete_domain_id delta delta32k dense_rank
  desc describe deterministic disable distinct distinctrow div do do_domain_ids double drop dual each else elseif
  empty emptyasnull enable enclosed encode encrypt encryption end enum escape escaped except exclude exists exit
  explain explicit external extract false fetch filter first_value float float4 float8 following for force foreign
  freeze from full fulltext function generated get glob globaldict256 globaldict64k grant graph_table group grouping
  groups gscluster gzip hash having high_priority hour_microsecond hour_minute hour_second identity if ignore
  ignore_domain_ids ilike in increment index inf infile infinity initially inner inout insensitive insert int int1
  int2 int3 int4 int8 integer intersect interval into io_after_gtids io_before_gtids is isnull issue iterate join
  json_table key keys kill lag lambda language last_value lateral lead leading leave left library like limit linear
  lines load localtime localtimestamp lock long longblob longtext lookup loop low_priority lun luns lzo lzop map
  master_demote_to_replica master_demote_to_slave master_ssl_verify_server_cert match match_recognize maxvalue
  mediumblob mediumint mediumtext merge middleint minus minute_microsecond minute_second mod modifies mostly16
  mostly32 mostly8 nan natural new no no_write_to_binlog not notnull nth_value ntile null nulls numeric of off
  offline offset oid old on only open optimize optimizer_costs option optionally or order organization out outer
  outfile over overlaps page_checksum parallel parse_vcol_expr partition percent percent_rank permissions pivot
  pivot_longer pivot_wider placing portion positional preceding precision primary procedure proto purge qualify
  range rank raw read read_write readratio reads real recover recursive ref_system_id references regexp rejectlog
  release rename repeat replace require resignal resort respect restore restrict return returning revoke right rlike
  rollup row row_number rownum rows sample schema schemas second_microsecond select semi sensitive separator
  session_user set show signal similar smallint snapshot some spatial specific sql sql_big_result
  sql_calc_found_rows sql_small_result sqlexception sqlstate sqlwarning ssl start starting stats_auto_recalc
  stats_persistent stats_sample_pages stored straight_join struct summarize symmetric sysdate system table
  tablesample tag tdes terminated text255 text32k then time timestamp tinyblob tinyint tinytext to top trailing
  treat trigger true truncatecolumns try_cast unbounded undo union unique unknown unlock unnest unpack unpivot
  unsigned update usage use user using utc_date utc_time utc_timestamp values varbinary varchar varcharacter
  variadic varying verbose view virtual wallet when whenever where while window with within without write xor
  year_month zerofill`.split(/\s+/),
);
