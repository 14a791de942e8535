/** Detects row-level security, so that dq can report that a check saw only some of a table's rows. */

/**
 * An SQL condition: row-level security limits what the session reads from `relation`, an alias of `pg_class`.
 *
 * A view reads its tables as its owner, or as the session's role if it is `security_invoker`, however deep it is nested.
 * Only the policies of the table that a query names apply, so partitions and children are not followed.
 */
export function hidesRowsSql(relation: string): string {
  return `case when ${relation}.relkind not in ('v', 'm')
    then ${relation}.relrowsecurity and row_security_active(${relation}.oid)
    else exists (
      with recursive reached(relation, reader) as (
        select ${relation}.oid, null::oid
        union
        select d.refobjid, case when not exists (
          select from pg_options_to_table(v.reloptions)
          where case when option_name = 'security_invoker' then option_value::boolean end) then v.relowner end
        from reached
        join pg_class v on v.oid = reached.relation and v.relkind in ('v', 'm')
        join pg_rewrite w on w.ev_class = v.oid and w.ev_type = '1'
        join pg_depend d on d.classid = 'pg_rewrite'::regclass and d.objid = w.oid
          and d.refclassid = 'pg_class'::regclass and d.refobjid <> v.oid)
      select from reached
      join pg_class t on t.oid = reached.relation and t.relrowsecurity
      left join pg_roles reader on reader.oid = reached.reader
      where case when reached.reader is null then row_security_active(t.oid)
        else not (reader.rolsuper or reader.rolbypassrls)
          and (t.relforcerowsecurity or not pg_has_role(reader.oid, t.relowner, 'usage')) end)
    end`;
}
