check_types:
  - name: sequential_values
    package: dbt_utils
    summary: In sorted order, each value is one step after the one before. NULLs are ignored.
    arguments:
      column_name: column
      interval: { type: value, default: 1, summary: The size of a step. }
      datepart: { type: time_part, optional: true, summary: "The unit of a step, for dates and times." }
    expected: "{{ column_name }} goes up in steps of {{ interval }}{{ ' ' ~ datepart if datepart }}"
    let:
      unit: "{{ datepart or sql.step_unit(interval, column_name) }}"
      value: "{{ times.read(column_name) if unit else sql.value(column_name, [interval]) }}"
      is_misplaced: >-
        {% if unit -%}
        not ({{ times.is_step('previous_value', 'current_value', unit, interval, times.is_zoned(column_name)) }})
        {%- else -%}
        current_value <> previous_value + {{ sql.bound(interval, column_name, false) }}
        {%- endif %}
    window:
      order_by: "{{ value }}"
      columns:
        current_value: "{{ value }}"
        previous_value: "lag({{ value }}) over ({{ window }})"
      fails: "{{ is_misplaced }}"
      blind_spot:
        # A zero date is caught in its own row, since MySQL may return NULL for it from lag().
        when: >-
          {% if unit %}current_value is not null and {{ sql.add_time('day', 0, 'current_value') }} is null or {% endif -%}
          current_value is not null and previous_value is not null
          and (({{ is_misplaced }}) is null{{ ' or current_value = previous_value' if interval != '0' }})
        reason: the step is NULL, or adds nothing to a value such as NaN or infinity
