check_types:
  - name: accepted_range
    package: dbt_utils
    summary: Every value in the column is between the bounds. NULLs are ignored.
    arguments:
      column_name: column
      min_value: { type: value, optional: true }
      max_value: { type: value, optional: true }
      inclusive: { type: boolean, default: true, summary: Whether a value may equal a bound. }
    needs_one_of: [min_value, max_value]
    expected: >-
      {{ column_name }} is
      {%- if min_value is not none %} {{ 'at least' if inclusive else 'above' }} {{ min_value }}{% endif %}
      {%- if min_value is not none and max_value is not none %} and{% endif %}
      {%- if max_value is not none %} {{ 'at most' if inclusive else 'below' }} {{ max_value }}{% endif %}
    let:
      unknown_bound: "{{ sql.has_unknown_bound([min_value, max_value], column_name) }}"
      is_time: "{{ times.has_date(typed) or sql.has_time_bound([min_value, max_value], column_name) }}"
      value: "{{ times.comparable(times.read(column_name)) if is_time else sql.value(column_name, [min_value, max_value]) }}"
      low: "{% if min_value %}{{ value }} {{ '<' if inclusive else '<=' }} {{ times.comparable(sql.bound(min_value, column_name, inclusive), is_time) }}{% endif %}"
      high: "{% if max_value %}{{ value }} {{ '>' if inclusive else '>=' }} {{ times.comparable(sql.bound(max_value, column_name, inclusive), is_time) }}{% endif %}"
      unordered: "{{ sql.is_unordered(value) if (low or high) and not is_time }}"
    row:
      fails: "{{ [low, high, unordered] | select | join(' or ') or '1 = 0' }}"
      blind_spot:
        # NaN sorts above every number, so an upper bound catches it.
        - when: "{{ sql.is_nan(column_name if is_time else value) if min_value and not max_value }}"
          reason: the value is NaN
        - when: "{% if unknown_bound %}{{ column_name }} is not null and {{ unknown_bound }}{% endif %}"
          reason: a bound is NULL or NaN
        - when: "{{ sql.is_on_float_bound([min_value, max_value], column_name) if not inclusive }}"
          reason: a 32-bit float equals a bound that is not inclusive
