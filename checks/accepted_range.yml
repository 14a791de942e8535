check_types:
  - name: accepted_range
    package: dbt_utils
    summary: Every value in the column lies between the bounds. NULL is left out.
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
      low: "{% if min_value %}{{ column_name }} {{ '<' if inclusive else '<=' }} {{ min_value }}{% endif %}"
      high: "{% if max_value %}{{ column_name }} {{ '>' if inclusive else '>=' }} {{ max_value }}{% endif %}"
    row:
      fails: "{{ [low, high] | select | join(' or ') or '1 = 0' }}"
